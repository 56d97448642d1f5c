"""Microsoft Project XML and Primavera XER. The plans begin on Monday 2 March 2026."""

import pytest

HOLIDAY = """<Calendars><Calendar><UID>1</UID><Exceptions><Exception><DayWorking>0</DayWorking>
<TimePeriod><FromDate>2026-03-04T00:00:00</FromDate><ToDate>2026-03-04T23:59:00</ToDate>
</TimePeriod></Exception></Exceptions></Calendar></Calendars><CalendarUID>1</CalendarUID>"""


def tags(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def task(number, hours, *links, **more):
    own = tags(UID=number + 10, ID=number, Duration=f"PT{hours}H0M0S", **more)
    return f"<Task>{own}{''.join(links)}</Task>"


def link(number, **more):
    return tags(PredecessorLink=tags(PredecessorUID=number + 10, **more))


def project(*tasks, calendar=""):
    body = tags(StartDate="2026-03-02T08:00:00", Tasks="".join(tasks))
    return f'<Project xmlns="http://schemas.microsoft.com/project">{calendar}{body}</Project>'


@pytest.mark.parametrize(("code", "kind"), [(0, "FF"), (2, "SF"), (3, "SS")])
def test_xml_links_have_lags_in_tenths_of_a_minute(load, code, kind):
    text = project(task(1, 16), task(2, 8, link(1, Type=code, LinkLag=4800, LagFormat=7)))
    assert load(text).predecessors["2"] == {"1": (kind, 8)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_xml_summaries(load, encoding):
    text = project(
        task(0, 32, OutlineLevel=0, Summary=1),
        task(1, 8, OutlineLevel=1, Name="Béton"),
        task(2, 24, link(1), OutlineLevel=1, Summary=1),
        task(3, 24, OutlineLevel=2),
    )
    assert load(text.encode(encoding)).predecessors == {"1": {}, "3": {"1": 0}}


def test_xml_in_a_declared_encoding(load):
    text = '<?xml version="1.0" encoding="Shift_JIS"?>' + project(task(1, 8, Name="基礎"))
    assert load(text.encode("shift_jis")).critical_path_length == 8


@pytest.mark.parametrize(
    ("held", "start"),
    [
        ({"ConstraintType": 4, "ConstraintDate": "2026-03-09T08:00:00"}, 32),
        ({"ConstraintType": 2, "ConstraintDate": "2026-03-09T14:00:00"}, 37),
        ({"ConstraintType": 6, "ConstraintDate": "2026-03-09T17:00:00"}, 32),
        ({"Manual": 1, "Start": "2026-03-07T08:00:00"}, 32),
    ],
)
def test_xml_dates_go_through_the_calendar(load, held, start):
    first = task(1, 8, Start="2026-03-02T08:00:00")
    network = load(project(first, task(2, 8, link(1), **held), calendar=HOLIDAY))
    assert network.earliest_starts == {"2": start}
    assert network.critical_path_length == start + 8


@pytest.mark.parametrize(
    ("second", "warning"),
    [
        (task(2, 8, link(1), PercentComplete=50), "Progress .* '2'"),
        (task(2, 8, link(1), CalendarUID=7), "Calendars .* '2'"),
        (task(2, 8, link(1), link(9)), "outside the plan .* '2'"),
        (task(2, 8, link(1)) + task(3, 8, Active=0), "Inactive .* '3'"),
        (task(2, 48, link(1), DurationFormat=8, Start="2026-03-03T08:00:00"), "Elapsed .* '2'"),
        (
            task(2, 8, link(1), Start="2026-03-09T08:00:00", Finish="2026-03-09T17:00:00"),
            "span 48, .* of 16",
        ),
    ],
)
def test_xml_warnings(load, second, warning):
    first = task(1, 8, Start="2026-03-02T08:00:00")
    with pytest.warns(UserWarning, match=warning):
        load(project(first, second))


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ('<!DOCTYPE Project [<!ENTITY a "b">]>' + project(task(1, 8)), "has a DTD"),
        (('<!DOCTYPE Project [<!ENTITY a "b">]>' + project()).encode("utf-16"), "has a DTD"),
        (project(task(1, 8))[:-9], "XML is broken"),
        (project(task(1, 8), task(2, 8, link(1, Type=9))), "task '2' has a link of the type '9'"),
        (project("<Task><UID>1</UID></Task>"), "task '1' has no duration"),
        ('<?xml version="1.0"?><APIBusinessObjects/>', "Primavera XML; export the project as XER"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1 MSProject.MPP14", r"\.mpp.*XML"),
    ],
)
def test_xml_refusals(load, contents, message):
    with pytest.raises(ValueError, match=message):
        load(contents)


def table(name, *rows):
    fields = list(dict.fromkeys(field for row in rows for field in row))
    lines = [["%T", name], ["%F", *fields]]
    lines += [["%R", *(str(row.get(field, "")) for field in fields)] for row in rows]
    return "".join("\t".join(line) + "\r\n" for line in lines)


def activity(number, hours, **more):
    usual = {"task_id": number, "proj_id": 1, "task_code": f"A{number}", "clndr_id": 1}
    return usual | {"task_type": "TT_Task", "target_drtn_hr_cnt": hours} | more


def tie(earlier, later, kind="FS", lag=0):
    return {"pred_task_id": earlier, "task_id": later, "pred_type": f"PR_{kind}", "lag_hr_cnt": lag}


def xer(activities, ties):
    """Two projects, on a calendar of ten hours from Monday to Saturday, but not on 4 March."""
    days = "".join(f"(0||{day}()((0||0(s|07:00|f|17:00)())))" for day in range(2, 8))
    data = f"(0||DaysOfWeek()((0||1()()){days}))(0||Exceptions()((0||0(d|46085)())))"
    dated = {"plan_start_date": "2026-03-02 07:00"}
    shed = {"proj_id": 1, "proj_short_name": "SHED"} | dated
    barn = {"proj_id": 2, "proj_short_name": "BARN"} | dated
    tables = [
        table("PROJECT", shed, barn),
        table("CALENDAR", {"clndr_id": 1, "clndr_data": data}),
        table("TASK", *activities),
        table("TASKPRED", *ties),
    ]
    return f"ERMHDR\t19.12\r\n{''.join(tables)}%E\r\n"


def test_xer_links_and_level_of_effort(load):
    activities = [activity(1, 40), activity(2, 20), activity(3, 900, task_type="TT_LOE")]
    ties = [tie(1, 2, "SS", 5), tie(1, 2, "FF", "2,5"), tie(1, 3, "SS"), tie(3, 2, "FF")]
    network = load(xer(activities, ties))
    assert network.predecessors == {"A1": {}, "A2": {"A1": [("SS", 5), ("FF", 2.5)]}}
    assert network.critical_path_length == 42.5
    assert any("Level-of-effort" in note and "'A3'" in note for note in network.notes)


def test_xer_constraints_go_through_the_calendar(load):
    held = activity(2, 10, cstr_type="CS_MSOA", cstr_date="2026-03-09 09:00")
    assert load(xer([activity(1, 10), held], [tie(1, 2)])).earliest_starts == {"A2": 52}


def test_xer_with_several_projects_asks_which(load):
    text = xer([activity(1, 10), activity(2, 30, proj_id=2)], [])
    with pytest.raises(ValueError, match=r"'SHED', 'BARN'; choose one \(--project\)"):
        load(text)
    assert load(text, project="BARN").activities == ("A2",)
    with pytest.raises(ValueError, match="project is for Primavera"):
        load("id,pred,duration\nA,,1", project="BARN")


def test_xer_in_a_windows_code_page_with_progress(load):
    begun = activity(1, 10, task_name='Béton "armé', status_code="TK_Active")
    with pytest.warns(UserWarning, match="Progress .* 'A1'"):
        network = load(xer([begun, activity(2, 5)], [tie(1, 2)]).encode("cp1252"))
    assert network.critical_path_length == 15


def test_xer_with_spaces_at_the_ends_of_its_lines(load):
    text = xer([activity(1, 10), activity(2, 5)], [tie(1, 2, lag=3)])
    assert load(text.replace("\r\n", "  \n")).critical_path_length == 18


def test_xer_that_was_cut_short(load):
    text = xer([activity(1, 10), activity(2, 5)], [tie(1, 2)])
    with pytest.raises(ValueError, match="cut short"):
        load(text[: text.index("%T\tTASKPRED")])
