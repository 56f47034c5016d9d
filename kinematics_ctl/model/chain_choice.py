"""Chooses the base and the tip of an arm where only one choice makes sense."""

from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.model.forest import Forest


def choose_chain(forest: Forest, base: str | None, tip: str | None) -> tuple[str, str]:
    """`base` and `tip`, with those that are None filled in."""
    if tip is None:
        parents = {frame.parent for frame in forest.frames}
        depths = {n: sum(bool(f.joint) for f in forest.lineage(n)) for n in forest.frame_names if n not in parents}
        tips = [name for name, depth in depths.items() if depth == max(depths.values())]
        tips = [name for name in tips if name in ("tool0", "panda_link8")] or tips
        if len(tips) > 1:
            raise DescriptionError(f"Several links could be the tip. Set tip to one of: {', '.join(tips)}.")
        tip = tips[0]
    return base or forest.lineage(tip)[0].name, tip
