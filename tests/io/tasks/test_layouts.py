"""Each kind of awkward layout, in other languages, as text and as a workbook."""

import openpyxl
import pytest

import vrtlib as vr

LAYOUTS = {
    "an unfamiliar middle": (
        "Tarea|Depende de|Mínimo|Habitual|Máximo|Duración / a||1|2|9|3 / b|a|2|4|12|5",
        8,
    ),
    "no durations beside it": ("Tâche|Antécédents|Min|Courant|Max / a||1|2|9 / b|a|2|4|12", 8),
    "a middle that stands apart": (
        "Vorgang|Vorgänger|Min|Max|Dauer|Üblich / a||1|9|3|2 / b|a|2|12|5|4",
        8,
    ),
    "letters": ("Task|After|O|Usual|P|Duration / a||1|2|9|2 / b|a|2|4|12|4", 8),
    "the mean between the points": (
        "Task|After|Best|Weighted|Worst|Duration / a||1|3|9|2 / b|a|2|5|12|4",
        8,
    ),
    "a row like a header": ("Lettre|Jours nécessaires|Antécédents / I|2| / J|3|I / A|1|J", 6),
    "facts above": ("Projekt Name|Dauer / Umzug|30 / | / Vorgang|Tage|Vorgänger / a|2| / b|3|a", 5),
    "workings below": (
        "Actividad|Predecesora|Días / a||2 / b|a|3 / | / |Actividad|Media|var2 / |a|2|1 / |b|3|1",
        5,
    ),
    "a table on the left": ("Saison|Durée||Tâche|Jours|Antécédents / Été|40||a|2| / |||b|3|a", 5),
    "one with its labels last": (
        "Dauer|Saison||Vorgänger|Tage|Vorgang / 40|Mai|||2|a / |||a|3|b",
        5,
    ),
    "a table on the right": (
        "Vorgang|Tage|Vorgänger||Saison|Dauer / a|2|||Mai|9 / b|3|a||Juni|8",
        5,
    ),
    "a spacer column": ("id|pred|days||min|likely|max / a||2||1|2|9 / b|a|4||2|4|12", 8),
    "the project's own row": ("Id|Nombre|Días|Predecesoras / 0|Obra|5| / 1|a|2| / 2|b|3|1", 5),
    "the same, numbered 0.0": ("WBS|Task|Days|After / 0.0|All|5| / 1.0|a|2| / 2.0|b|3|a", 5),
}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_plan_is_found(tmp_path, name, suffix):
    text, length = LAYOUTS[name]
    rows = [line.split("|") for line in text.split(" / ")]
    path = tmp_path / f"plan{suffix}"
    if suffix == ".csv":
        path.write_text("\n".join(map(";".join, rows)), encoding="utf-8")
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(cell) if cell.isdecimal() else cell or None for cell in row])
        book.save(path)
    network = vr.load_network(path)
    assert network.critical_path_length == pytest.approx(length)
    assert "0" not in network.activities


def test_a_real_task_may_have_the_id_zero(load):
    assert load("id,days,pred\n0,4,\n1,2,\n2,3,1").activities == ("0", "1", "2")


def test_three_points_beside_the_plan_are_not_mixed_into_it(load):
    with pytest.warns(UserWarning, match="'Min', 'Max' seem to belong to a table beside"):
        network = load("id,days,pred,,Crew,Min,Max\na,2,,,North,1,9\nb,3,a,,South,1,9")
    assert network.critical_path_length == 5


def test_a_column_that_may_be_the_mode_is_pointed_out(load):
    with pytest.warns(UserWarning, match="'Zq' may hold them"):
        load("id,pred,min,days,max,Zq\na,,1,2,9,5\nb,a,2,4,12,7")


def test_the_names_are_not_called_unused(load):
    network = load("ID,Name,Days,Pred,Owner\n1,Dig,2,,North\n2,Pour,3,1,South")
    assert "These columns were not used: 'Owner'." in network.notes
