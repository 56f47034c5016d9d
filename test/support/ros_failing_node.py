"""`ik_node` with a bug that strikes once the arm has picked up speed."""

from kinematics_ctl.ros.ik_node import IkNode


class FailingNode(IkNode):
    NAME = "ik_node"

    def cycle(self, now, dt):
        if abs(self.loop.output.velocity).max() > 0.5:
            raise ZeroDivisionError
        super().cycle(now, dt)


if __name__ == "__main__":
    FailingNode.main()
