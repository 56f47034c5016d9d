import random

import numpy as np
import pytest

from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.formats.csv_table import MAX_ROWS
from kinematics_ctl.formats.point_csv import read_point_csv

PLAIN = "u,v,depth,x,y,z\n10.5,20,1.25,0.5,-0.25,0.75\n300,200,0.8,0.1,0.2,0.3\n"
EXPECTED = [[10.5, 20, 1.25, 0.5, -0.25, 0.75], [300, 200, 0.8, 0.1, 0.2, 0.3]]
SPREADSHEET = (
    "Kalibrierung Süd, Tiefe;;;;;;\r\n;;;;;;\r\nNr.;Z;X;Y; Depth ;V;U\r\n\r\n"
    "#1;0,75;0,5;\N{MINUS SIGN}0,25;1,25;20;10,5\r\n;;;;;;\r\n#2;0,3;0,1;0,2;8E-01;200;300\r\nTotal;1;1;0;2;220;310\r\n"
)
FORMS = {
    "plain": PLAIN.encode(),
    "spreadsheet": SPREADSHEET.encode("utf-8-sig"),
    "unicode text": SPREADSHEET.replace(";", "\t").encode("utf-16"),
    "separator hint": b"sep=;\n" + PLAIN.replace(",", ";").encode(),
    "spaces": b"# " + PLAIN.replace(",", "   ").encode() + b"# 1 2 3 4 5 6\n#end",
    "quoted commas": b'u,v,depth,x,y,z\n"10,5",20,"1,25","0,5","-0,25","0,75"\n300,200,"0,8","0,1","0,2","0,3"',
    "units": b"u_x [px],U_Y,Depth (mm),x_cm,world y/m,z in mm\n10.5,20,1250,50,-.25,750\n300,200,800,10,.2,300",
    "row of units": b"u,v,d,x,y,z\npx,px,[mm],m,m,m\n10.5,20,1250,.5,-.25,.75\n300,200,800,.1,.2,.3",
}


@pytest.fixture
def parse(tmp_path):
    def through_a_file(text):
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        return read_point_csv(tmp_path / "points.csv")

    return through_a_file


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(form, tmp_path):
    (tmp_path / "points.csv").write_bytes(FORMS[form])
    points = read_point_csv(tmp_path / "points.csv")
    np.testing.assert_allclose(np.hstack([points.image, points.world]), EXPECTED)


def test_lines_are_those_of_the_file(parse):
    assert parse(SPREADSHEET).lines == [5, 7]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1,2,3,4,5,6", "has no header"),
        ("title\nu,v,x,y,z", "line 2 has no column depth"),
        ("u,v,depth,x,y,z,X", "both 'x' and 'X' mean x"),
        ("u,v,depth (in),x,y,z", "unknown unit"),
        (PLAIN + "1,2,1,5,4,5,6", "line 4 has more cells"),
        (PLAIN + "1,2,1,4,5", "line 4: z is ''"),
        (PLAIN + "#DIV/0!,2,1,4,5,6", "line 4: u is '#DIV/0!'"),
        (PLAIN + "1,2,1,1e999,5,6", "x is '1e999'"),
        (PLAIN + '1,2,1,"1,234",5,6', "both '0.3' and '1,234'"),
        (PLAIN + "1,2,1250,4,5,6", "reads as 1250 m"),
        ("u;v;depth (mm);x;y;z\n1;2;1.250;4;5;6", "between thousands"),
        ('u,v,depth,x,y,z,note\n1,2,1,4,5,6,"open\n1,2,1,4,5,6,\n', "quote"),
        (PLAIN + "1,2,1,4,5,6\n" * MAX_ROWS, "limit of 20,000"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_mistake_is_named(parse, text, reason):
    with pytest.raises(DescriptionError, match=reason):
        parse(text)


def test_mangled_files_give_points_or_our_own_error(parse):
    chance, read = random.Random(0), 0
    pieces = [*',;\t"\n\r #-.e|()[]/', "", "u", "mm", "nan", "1e400", "٣", "²", "\0", "9" * 400, "\u2028"]
    for _ in range(3000):
        letters = list(chance.choice([PLAIN, SPREADSHEET, FORMS["units"].decode(), FORMS["row of units"].decode()]))
        for _ in range(chance.randint(1, 4)):
            start = chance.randrange(len(letters))
            letters[start : start + chance.randint(0, 2)] = [chance.choice(pieces)]
        try:
            points = parse("".join(letters))
        except DescriptionError:
            continue
        read += 1
        assert np.isfinite(points.world).all() and points.image.shape == (len(points.lines), 3)
    assert read > 100
