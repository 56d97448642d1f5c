"""Tables as people write them."""

import csv
import io
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vrtlib as vr

DATA = Path(__file__).parent / "data"
HEAD = "id,predecessors,duration\n"


def noted(network, text):
    return any(text in note for note in network.notes)


def table(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize(
    ("name", "activities", "length"),
    [
        ("plain", 5, 15.9),
        ("arcs", 6, 10),
        ("excel_europe", 4, 7),
        ("textbook", 4, 10),
        ("spilled", 4, 9),
        ("row_per_link", 3, 8),
        ("planner", 3, 10),
    ],
)
def test_examples(name, activities, length):
    network = vr.load_network(DATA / f"{name}.csv")
    assert (network.dimension, network.critical_path_length) == (activities, pytest.approx(length))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cycle", "rows 3, 4, 5: .* B -> C -> D -> B"),
        ("duplicate", "row 3 and row 4 .* 'B'"),
        ("unknown", "row 3: .*'Desing'.* did you mean 'Design'"),
        ("order", "row 2: activity 'A'.* 5, 3, 9"),
        ("no_header", "header row is needed, such as 'id,predecessors,duration'"),
    ],
)
def test_bad_examples(name, message):
    with pytest.raises(ValueError, match=f"^bad_{name}.csv: .*{message}"):
        vr.load_network(DATA / f"bad_{name}.csv")


@pytest.mark.parametrize(
    "header",
    [
        "Activity,Predecessor(s),O,M,P",
        "ACT,Preceded by,To,Tm,Tp",
        "Job,Immediate Predecessors,t_o,t_m,t_p",
        "Task ID,depends_on,a,m,b",
        "Task,Prerequisites,Optimistic (a),Most likely (m),Pessimistic (b)",
        'Task,Predecessors,"Optimistic time, a","Most probable time, m","Pessimistic time, b"',
        "name,after,best,expected,worst",
        "TASKID,DEPENDSON,MIN,MODE,MAX",
        "TASKID,PREDECESSORTASKIDS,BESTCASEHOURS,EXPECTEDHOURS,WORSTCASEHOURS",
        "ID,Predecessor IDs,Min Duration,Duration,Max Duration",
        "ID,Preds,Duration (low),Duration (likely),Duration (high)",
        "Code,Predecessors (comma separated),Best\u00a0case,Most-Likely,Worst case [days]",
        "Actividad,Predecesoras,Tiempo optimista,Tiempo más probable,Tiempo pesimista",
        "Tâche,Antécédents,Durée optimiste,Durée la plus probable,Durée pessimiste",
        "Vorgang,Vorgänger,Optimistisch,Wahrscheinlichste Dauer,Pessimistisch",
        ",predecessors,optimistic,most_likely,pessimistic",
        "Task,Needs to wait,Time estimates,,\n,Predecessors,a,m,b",
        "Task,Predecessors,a,m,b\n,,(days),(days),(days)",
        "Task list\nProject:,Shed,Duration:,3\n\nTask,Predecessors,a,m,b",
    ],
)
def test_header_synonyms(load, header):
    network = load(f"{header}\nA,,1,2,9\nB,A,2,3,4\n")
    assert network.distributions == (vr.BetaPERT(1, 2, 9), vr.BetaPERT(2, 3, 4))
    assert network.predecessors == {"A": {}, "B": {"A": 0}}


@pytest.mark.parametrize(
    "text",
    [
        "from,to,to,tm,tp\n1,2,1,2,9\n2,3,2,3,4",
        "i,j,to,tm,tp\n1,2,1,2,9\n2,3,2,3,4",
        "Start node,End node,a,m,b\n1.0,2,1,2,9\n2.0,3,2,3,4\nTotal,,3,5,13",
        "Activity,a,m,b\n1-2,1,2,9\n2-3,2,3,4",
        "Activity (i-j),a,m,b\n1-2,1,2,9\n2-3,2,3,4",
    ],
)
def test_arcs(load, text):
    network = load(text)
    assert network.arcs == (("1", "2"), ("2", "3"))
    assert network.distributions == (vr.BetaPERT(1, 2, 9), vr.BetaPERT(2, 3, 4))


def test_a_mistyped_node_is_noted(load):
    assert noted(load("from,to,duration\ns,a,1\nq,t,2"), "several start nodes: 's', 'q'")


@pytest.mark.parametrize(
    "cell",
    [
        *("A,B", "A; B", "A B", "A|B", "A/B", "A & B", "A and B", "A, and B", "A y B", "A+B"),
        *("A-B", "A – B", "AB", "a, b", "A\nB", "A,B,", "['A', 'B']", "(A, B)", "A\u00a0B", "A,B."),
        *("AFS,BFS", "A FS; B (FS)", "AFS+0d B", "A,A,B", "A + B"),
    ],
)
def test_ways_to_list_predecessors(load, cell):
    network = load(HEAD + table(["A", "", 1], ["B", "", 2], ["C", cell, 3]))
    assert network.predecessors["C"] == {"A": 0, "B": 0}


@pytest.mark.parametrize("cell", ["-", "—", "--", "none", "N/A", "NA", "nan", "0", "Start", "[]"])
def test_ways_to_list_none(load, cell):
    assert load(f"{HEAD}A,{cell},1\nB,A,1").predecessors["A"] == {}


@pytest.mark.parametrize(
    ("cell", "lags"),
    [
        ("3FS+2 days", {"3": 2}),
        ("3FS-1d;4", {"3": -1, "4": 0}),
        ("3 FS + 2 days 4", {"3": 2, "4": 0}),
        ("3FS+1,5d", {"3": 1.5}),
        ("3FS+1,4", {"3": 1, "4": 0}),
        ("3+2d, 4FS+0.5", {"3": 2, "4": 0.5}),
        ("3 (FS+2)", {"3": 2}),
        ("3FS+4", {"3": 4}),
        ("3EA+2 Tage", {"3": 2}),
        ("3FS+2d, 3FS+1d", {"3": 2}),
        ("3.0", {"3": 0}),
        ("3-4", {"3": 0, "4": 0}),
    ],
)
def test_lags(load, cell, lags):
    assert load(HEAD + table([3, "", 5], [4, "", 5], [9, cell, 1])).predecessors["9"] == lags


def test_ids_are_text(load):
    ids = ["NA", "None", "001", "1", "1.10", "1.1", "TRUE", "0", "a b", "Dig, fill", "R&D", "A-1"]
    ids += ["1e3", "#4", "=1+1", "Start", "A", "a", "CLASS", "CLA", "Total", "-"]
    rows = [[name, before, 1] for name, before in zip(ids, ["", *ids], strict=False)]
    network = load(HEAD + table(*rows, ["z", ", ".join(ids), 1]))
    assert network.activities == (*ids, "z")
    assert network.critical_path_length == len(ids) + 1
    assert list(network.predecessors["z"]) == ids


@pytest.mark.parametrize(
    "text",
    [
        "id,duration,predecessors\nA,1\nB,2\nC,3,A,B",
        "id,duration,predecessors,,\nA,1,,,\nB,2,,,\nC,3,A,B,",
        "id,predecessors,duration\nA,,1\nB,,2\nC,A,B,3",
        "id,predecessors,duration,owner\nA,,1,\nB,,2,\nC,A,B,3,",
        "id,predecessors,,duration\nA,,,1\nB,,,2\nC,A,B,3",
        "id,Pred 1,Pred 2,duration\nA,,,1\nB,,,2\nC,A,B,3",
        "id,predecessor,duration\nA,,1\nB,,2\nC,A,3\nC,B,3",
        "id,predecessor,duration\nA,,1\nB,,2\nC,A,3\nC,B,",
        "id,predecessor,duration\nA,,1\nB,,2\nC,A,3\n,B,",
        "id,successors,duration\nA,C,1\nB,C,2\nC,End,3",
        "id,predecessors,successors,duration\nA,,C,1\nB,,,2\nC,B,,3",
        "No.,Task name,Predecessors,Days\n1,A,,1\n2,B,,2\n3,C,A;B,3",
        "id,predecessors,duration\nA,,1\nB,,2\nid,predecessors,duration\nC,A;B,3",
        "id,predecessors,duration\nPhase 1,,\nA,,1\nB,,2\nC,A;B,3\nTotal,,6\nMade by,Ann,",
        "id,predecessors,duration\nA,,1\nB,,2\nC,A;B,3\n,,6\n\nPrinted,,3 May 2024",
        "```\nid,predecessors,duration\nA,,1\nB,,２\nC,AB,3\n```",
        "# a comment\nid,predecessors,duration\nA,,1\n# so, and so\nB,,2\nC,A;B,3",
        ",,,\n,id,predecessors,duration\n,A,,1\n\n,B,,2\n,C,A;B,3\n",
        "id,predecessors,duration,Outline Level\nS,,5,1\nA,,1,2\nB,,2,2\nC,A;B,3,2",
        "id,predecessors,duration,Summary\nS,,5,Yes\nA,,1,No\nB,,2,No\nC,A;B,3,No",
        "sep=;\r\nid;predecessors;duration\r\nA;;1\r\nB;;2\r\nC;A,B;3\r\n",
        "id\tpredecessors\tduration\rA\t\t1\rB\t\t2\rC\tA,B\t3\r",
        "| id | predecessors | duration |\n|--|:-:|--|\n| A | | 1 |\n| B | | 2 |\n| C | A, B | 3 |",
        'id, notes, predecessors, duration\nA, "two\nlines, here", , 1\nB,,,2\nC,, "A, B" , 3',
    ],
)
def test_layouts(load, text):
    network = load(text)
    assert network.predecessors == {"A": {}, "B": {}, "C": {"A": 0, "B": 0}}
    assert [law.mean for law in network.distributions] == [1, 2, 3]


def test_the_id_column_is_the_one_that_the_links_mean(load):
    rows = "2,1,,1\n3,2,,5\n1,3,2,1"
    assert load(f"Unique ID,ID,Predecessors,Duration\n{rows}").critical_path_length == 6
    assert load(f"Unique ID,ID,Unique ID Predecessors,Duration\n{rows}").critical_path_length == 5
    with pytest.raises(ValueError, match=r"row 5: .*'3' is not an activity"):
        load("#,ID,Predecessors,Duration\n1,1,,1\n2,2,1,1\n3,4,2,1\n4,5,3,1")


def test_link_columns(load):
    text = "id,predecessor,type,lag,duration\nA,,,,1\nB,A,FS,2,1\n"
    assert load(text).predecessors["B"] == {"A": 2}
    assert load(text + "C,B,FF,0,1").predecessors["C"] == {"B": ("FF", 0)}


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((each, "Béton armé") for each in ("utf-8", "utf-8-sig", "utf-16", "utf-32")),
        *((each, "Béton armé") for each in ("utf-16-le", "utf-16-be", "cp1252", "mac_roman")),
        ("cp850", "Béton armé"),
        ("cp1252", "Größe prüfen"),
        ("cp1251", "Подготовка строительной площадки"),
        ("cp932", "基礎工事の準備をする"),
    ],
)
def test_encodings(load, encoding, name):
    network = load(f"{HEAD}{name},,1\nB,{name},2\n".encode(encoding))
    assert network.activities == (name, "B")
    assert noted(network, "not UTF-8") != encoding.startswith("utf")


def test_a_stray_byte_in_utf8(load):
    network = load(f"{HEAD}Béton,—,1\n".encode() + "B,Béton,1".encode("cp1252"))
    assert network.predecessors == {"Béton": {}, "B": {"Béton": 0}}


def test_a_given_encoding(load):
    data = f"{HEAD}Őr,,1".encode("cp1250")
    assert load(data, encoding="cp1250").activities == ("Őr",)
    with pytest.raises(ValueError, match="row 2: this is not utf-8"):
        load(data, encoding="utf-8")


@pytest.mark.parametrize(
    ("cells", "options", "means"),
    [
        (["1,5", "1.200"], {}, [1.5, 1200]),
        (["1.5", "1,200"], {}, [1.5, 1200]),
        (["1,5", "1,200"], {}, [1.5, 1.2]),
        (["1.234,5", "1\u202f200"], {}, [1234.5, 1200]),
        (["0,125", "1'000"], {}, [0.125, 1000]),
        (["1,200", "2"], {"decimal": ","}, [1.2, 2]),
        (["1,200", "2"], {"decimal": "."}, [1200, 2]),
        ([".5", "1E+01"], {}, [0.5, 10]),
        (["5 days?", "2d", "3", "0 wks"], {}, [5, 2, 3, 0]),
        (["2 wks", "3d", "4h"], {"units": {"week": 5, "d": 1, "hours": 0.125}}, [10, 3, 0.5]),
    ],
)
@pytest.mark.filterwarnings("ignore:The plan has no links")
def test_numbers(load, cells, options, means):
    rows = "".join(f"T{index};;{cell}\n" for index, cell in enumerate(cells))
    network = load(f"id;predecessors;duration\n{rows}", **options)
    assert [law.mean for law in network.distributions] == means


@pytest.mark.filterwarnings("ignore:The plan has no links")
def test_distributions(load):
    network = load(
        "id,predecessors,distribution,mean,sd,min,mode,max\n"
        "A,,Normal,5,1,,,\nB,,Log-normal,5,1,,,\nC,,gamma,5,1,,,\nD,,exp,5,,,,\nE,,fixed,5,0,,,\n"
        "F,,triangular,,,1,2,4\nG,,uniform,,,1,,4\nH,,Beta PERT,,,1,2,4\nI,,,,,1,2,4\nJ,,,5,1,,,"
    )
    assert network.distributions == (
        *(vr.AdjustedNormal(5, 1), vr.Lognormal(5, 1), vr.Gamma(5, 1), vr.Exponential(5)),
        *(vr.Constant(5), vr.Triangular(1, 2, 4), vr.Uniform(1, 4), vr.BetaPERT(1, 2, 4)),
        *(vr.BetaPERT(1, 2, 4), vr.AdjustedNormal(5, 1)),
    )
    assert noted(network, "the normal was used for 'J'")


def test_a_variance_and_a_distribution_column_under_another_name(load):
    network = load("id,predecessors,kind,mean,variance\nA,,gamma,5,4")
    assert network.distributions == (vr.Gamma(5, 2),)


@pytest.mark.parametrize(
    ("name", "spread", "law"),
    [
        (None, None, vr.Constant(8)),
        ("pert", None, vr.BetaPERT(6, 8, 10)),
        ("triangular", 0.5, vr.Triangular(4, 8, 12)),
        ("uniform", 1, vr.Uniform(0, 16)),
        ("lognormal", 2, vr.Lognormal(8, 16)),
        ("exponential", None, vr.Exponential(8)),
    ],
)
def test_plain_durations(load, name, spread, law):
    network = load(f"{HEAD}A,,8\nB,A,0", distribution=name, spread=spread)
    assert network.distributions == (law, vr.Constant(0))
    assert noted(network, name or "constants")


def test_column_mapping(load):
    text = "Was,Wann,Wie lang,duration\nA,,1,7\nB,A,2,7"
    network = load(text, columns={"id": "was", "Predecessors": 2, "duration": "Wie lang"})
    assert network.critical_path_length == 3
    assert noted(network, "not used: 'duration'")
    places = {"id": 1, "pessimistic": 2, "most_likely": 3, "optimistic": 4, "predecessors": 5}
    assert vr.load_network(DATA / "bad_no_header.csv", columns=places).critical_path_length == 26
    assert load(text, columns={"id": 1, "predecessors": 2, "duration": 3}).dimension == 2
    assert load("id,pred,dur,Pesimistic\nA,,1,2", columns={"pessimistic": None}).dimension == 1


def test_an_id_in_an_unused_column_is_pointed_out(load):
    network = load("id,duration,predecessors,comment\nA,1,,\nB,1,,\nC,1,A,B")
    assert noted(network, "'comment' holds the id 'B' in row 4")


def test_a_total_with_a_link_to_it_is_an_activity(load):
    assert load(f"{HEAD}Total,,1\nB,Total,2").critical_path_length == 3


def test_resources_and_unlinked_activities_are_noted(load):
    network = load("id,predecessors,duration,Resource Names\nA,,1,x\nB,A,1,x\nPhase,,2,")
    assert noted(network, "Resource limits are not applied")
    assert noted(network, "no links, and run beside all else: 'Phase'")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD, "no activities"),
        (f"{HEAD}A,,-1", "row 2: .*negative"),
        (f"{HEAD}A,,TBD", "row 2: .*'TBD'"),
        (f"{HEAD}A,,1\nB,A,inf", "row 3: .*'inf'"),
        (f"{HEAD}A,,1e400", "row 2: .*too long"),
        (f"{HEAD}A,,2-4", "row 2: .*'2-4'"),
        (f"{HEAD}A,,1\nB,A,", "row 3: activity 'B': it has no duration"),
        (f"{HEAD}A,,1\n\nB,A,", "row 4: activity 'B': it has no duration"),
        (f"{HEAD}A,,1\n\nPaint the wall,,two days", "row 4: .*'two days'"),
        (f"{HEAD}A,,1\nLay the floor,Ax,", "row 3: .*'Ax'"),
        (f"{HEAD}A,,\nB,A,1", "row 2: 'A' has no duration, but row 3"),
        (f"{HEAD}A,,1\n,A,2", "row 3: .*no id"),
        (f"{HEAD}A,A,1", "row 2: .*cycle"),
        (f"{HEAD}A,,1\nA,,1", "row 2 and row 3"),
        (f"{HEAD}A,,1\nC,,1\nB,A,2\nB,C,5", "row 4 and row 5"),
        ("id,name,pred,dur\n1,a,,1\n2,b,,1\n3,c,1,1\n3,d,2,1", "row 4 and row 5"),
        (f"{HEAD}1,,1\n2,,1\n3,12,1", "row 4: .*'12' is not an activity"),
        (f"{HEAD}1,,1\n2,,1\n3,1.2,1", "row 4: .*spreadsheet"),
        (f"{HEAD}1,,1\n2,,1\n3,02-Jan,1", "row 4: .*spreadsheet"),
        (f"{HEAD}1,,1\n2,,1\n3,,1\n4,1-3,1", "row 5: .*range"),
        (f"{HEAD}1,,1\n2,,1\n3,1+2,1", "row 4: .*lag or a second activity"),
        (f"{HEAD}A,,1\nS,,1\nF,,1\nB,ASF,1", "row 5: .*three activities or one link"),
        (f"{HEAD}A,,1\nN,,1\nB,NA,1", "row 4: .*none, or N and A"),
        (f"{HEAD}A,,1\nC,,1\nAB,,1\nD,AC,1", "row 5: .*'AC' is not"),
        (f"{HEAD}1.1,,1\n2,1.10,1", "row 3: .*'1.10' is not"),
        (f"{HEAD}A,,1\nB,#N/A,1", "row 3: .*'#N/A' is not"),
        (f"{HEAD}A,,3 wks\nB,A,2 days", "row 3: .*days.*row 2.*weeks"),
        (f"{HEAD}A,,3 wks\nB,A,2", "row 2: .*no unit"),
        (f"{HEAD}A,,3d\nB,A FS+4h,2d", "hours"),
        ("id,pred,Duration (hours)\nA,,3\nB,A,2d", "row 3: .*days.*hours"),
        ("id,pred,duration,unit\nA,,3,days\nB,A,2,weeks", "row 3: .*weeks.*days"),
        (f'{HEAD}A,,"1,200"', "row 2: '1,200' may be 1200"),
        ("id;pred;dur\nA;;1.200", "row 2: '1.200' may be 1200"),
        ("id;pred;dur\n1;;1\n5;;1\n6;1FS+1,5;1", "row 4: .*lag or a second"),
        (f"{HEAD}A,,2,5", "row 2: it has more cells"),
        (f"{HEAD}1,,1\n2,,1\n3,1,2,5", "row 4: it has more cells"),
        ("id,pred,dur,owner\n1,,1,\n2,,1,\n3,1,2,5,", "row 4: it has more cells"),
        (f'{HEAD}A,,1\n"B,A,2\nC,A,3\n', "row 3: a quotation mark"),
        ('id,note,pred,dur\nA,"x\ny",,1\n\nB,,Z,1', "row 5: "),
        ("id,predecesors,duration\nA,,1", "row 1: .*'predecesors' meant to be 'predecessors'"),
        ("id,pred,mean,sd,distrbution\nA,,1,1,gama", "meant to be 'distribution'"),
        ("id,pred,duration,Optimistc,Pesimistic\nA,,2,1,3", "meant to be 'optimistic'"),
        ("id,waits,duration\nA,,1\nB,A,1", "column of predecessors"),
        ("id,pred,duration,duration\nA,,1,2", "could each be 'duration'"),
        ("id,pred,a,m,b\nA,,1,,3", "row 2: .*no most_likely"),
        ("id,pred,distribution,mean\nA,,normal,3", "row 2: .*needs an sd"),
        ("id,pred,distribution,mean\nA,,gama,3", "row 2: .*did you mean 'gamma'"),
        ("id,pred,distribution,mean,sd\nA,,exponential,3,1", "row 2: .*has sd 3, not 1"),
        ("from,to,duration\n1,2,1\n2,,1", "row 3: an arc needs both"),
        ("from,to,duration\n1,2,1\n2.0,3,1", "row 3: are the nodes '2.0' and '2' one"),
        ("from,to,duration\ns,a,1\nA,t,1", "row 3: are the nodes 'A' and 'a' one"),
        ("from,to,duration\n1,#REF!,1", "row 2: .*the error"),
        ("from,to,duration\n1,2,1\n2,1,1", "rows 2, 3: .*cycle"),
        ("id,from,to,duration\nA,1,2,1\nA,2,3,1", "row 2 and row 3"),
        ("task,from,to,days\nA,2024-01-01,2024-01-05,4", "row 2: .*not the date"),
        ("from,to,mean,cutset\n1,2,1,maybe", "row 2: cutset must be yes or no"),
        ("id,pred,dur,summary\nA,,1,no\nS,A,1,yes", "row 3: 'S' is a summary with links"),
        ("id,active,pred,dur\nA,Yes,,1\nB,No,A,1", "row 3: 'active' marks the task as inactive"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(ValueError, match=message) as caught:
        load(text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"predecesors": "x"}}, "did you mean 'predecessors'"),
        ({"columns": {"duration": "durtion"}}, "no column is headed 'durtion'"),
        ({"columns": {"duration": 0}}, "at least 1"),
        ({"columns": {"predecessors": 9}}, "no column 9"),
        ({"columns": ["id"]}, "columns must map"),
        ({"encoding": "klingon"}, "encoding must name"),
        ({"decimal": ";"}, "decimal must be one of"),
        ({"decimal": ","}, "row 2: .*decimal mark is ','"),
        ({"sheet": "Plan"}, "sheet is for workbooks"),
        ({"units": {"weeks": 5}}, "row 2: .*no length for days"),
        ({"spread": 0.2}, "spread needs a distribution"),
        ({"distribution": "pert", "spread": 20}, "at most 1"),
        ({"distribution": "weibull"}, "distribution must be one of"),
    ],
)
def test_bad_options(load, options, message):
    with pytest.raises(ValueError, match=message):
        load(f"{HEAD}A,,1.5d", **options)


def test_control_characters_never_reach_a_message(load):
    with pytest.raises(ValueError, match=re.escape(r"\x1b[2J")) as caught:
        load(f"{HEAD}\x1b[2J,\x1b[2J,1")
    assert str(caught.value).isprintable()


@pytest.mark.slow
def test_the_limit_on_activities(load):
    rows = [f"{index},{index - 1},1\n" for index in range(1, 100_002)]
    assert load(HEAD + "".join(rows[:-1]) + "Total,,1").critical_path_length == 100_000
    for text in ("".join(rows), "A,,1\n" * 10**6):
        with pytest.raises(ValueError, match="100,000 activities"):
            load(HEAD + text)


PIECES = [
    "A",
    "B",
    "1",
    "2",
    ",",
    ",",
    ";",
    "\n",
    "\n",
    '"',
    " ",
    "-",
    "+",
    ".",
    "FS",
    "d",
    "(",
    ")",
]


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.sampled_from(
        [f"{HEAD}A,,1\n", "from,to,mean,sd\n", "task;dur;pred\n1;2\n", "id,a,m,b\n", ""]
    ),
    st.lists(st.sampled_from(PIECES), max_size=20),
)
def test_any_text_gives_a_network_or_a_message(tmp_path_factory, header, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(header + "".join(pieces))
    try:
        assert vr.load_network(path).critical_path_length >= 0
    except ValueError as error:
        assert re.search("row|empty|header|file", str(error))
