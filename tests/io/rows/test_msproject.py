"""Microsoft Project's XML format."""

import pytest

import vrtlib as vr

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


def dated(number, day, *links, **more):
    """A task of one week, which starts on a Monday of March."""
    dates = {"Start": f"2026-03-{day:02}T08:00:00", "Finish": f"2026-03-{day + 4:02}T17:00:00"}
    return task(number, 40, *links, **dates, **more)


@pytest.mark.parametrize(("third_starts", "length"), [(9, 80), (2, 40)])
def test_the_dates_say_whether_links_cross_an_inactive_task(load, third_starts, length):
    tasks = dated(1, 2), dated(2, 9, link(1), Active=0), dated(3, third_starts, link(2))
    with pytest.warns(UserWarning) as caught:
        network = load(project(*tasks))
    assert network.critical_path_length == length
    assert any("Inactive" in str(warning.message) for warning in caught)
    assert not any("outside the plan" in str(warning.message) for warning in caught)


def calendar_of(contents):
    return tags(Calendars=tags(Calendar=tags(UID=1) + contents), CalendarUID=1)


MARCH = tags(FromDate="2026-03-01T00:00:00", ToDate="2026-03-31T23:59:00")


def test_work_weeks_are_applied(load):
    free_friday = tags(WeekDay=tags(DayType=6, DayWorking=0))
    weeks = tags(WorkWeeks=tags(WorkWeek=tags(TimePeriod=MARCH, WeekDays=free_friday)))
    held = task(2, 8, link(1), ConstraintType=4, ConstraintDate="2026-03-16T08:00:00")
    text = project(task(1, 8, Start="2026-03-02T08:00:00"), held, calendar=calendar_of(weeks))
    assert load(text).earliest_starts == {"2": 64}


def test_a_recurring_exception_warns_only_where_it_can_change_the_result(load):
    weekly = tags(TimePeriod=MARCH, Name="Fridays", Type=6, DaysOfWeek=32, DayWorking=0)
    calendar = calendar_of(tags(Exceptions=tags(Exception=weekly)))
    network = load(project(dated(1, 2), dated(2, 9, link(1)), calendar=calendar))
    assert network.critical_path_length == 80
    assert "'Fridays' are not counted" in " ".join(vr.analyze(network).notes)
    held = task(2, 8, link(1), ConstraintType=4, ConstraintDate="2026-03-16T08:00:00")
    with pytest.warns(UserWarning, match="recurring exceptions 'Fridays'"):
        load(project(dated(1, 2), held, calendar=calendar))


def spare(*hours):
    """Give a task's Duration1, Duration2 and Duration3."""
    fields = [tags(FieldID=188743783 + i, Value=f"PT{h}H0M0S") for i, h in enumerate(hours)]
    return "".join(tags(ExtendedAttribute=field) for field in fields)


def aliases(*names):
    fields = [
        tags(FieldID=188743783 + i, FieldName=f"Duration{i + 1}", Alias=name)
        for i, name in enumerate(names)
    ]
    return tags(ExtendedAttributes="".join(tags(ExtendedAttribute=field) for field in fields))


def test_aliases_overrule_the_order_of_the_spare_fields(load):
    named = aliases("Worst case", "Best case", "Most likely")
    network = load(project(task(1, 16, spare(48, 8, 16)), calendar=named))
    assert repr(network.distributions) == "(BetaPERT(8, 16, 48),)"


def test_spare_fields_with_other_aliases_are_left_alone(load):
    named = aliases("Curing", "Drying", "Delivery")
    assert load(project(task(1, 16, spare(8, 16, 48)), calendar=named)).distributions[0].sd == 0


def test_spare_fields_out_of_order_warn(load):
    with pytest.warns(UserWarning, match="not in rising order .* '1'"):
        assert load(project(task(1, 16, spare(48, 16, 8)))).critical_path_length == 16


def test_remaining_work_keeps_its_share_of_three_points(load):
    begun = dated(1, 2, spare(20, 40, 80), PercentComplete=75, RemainingDuration="PT10H0M0S")
    status = tags(StatusDate="2026-03-05T15:00:00")
    network = load(project(begun, dated(2, 9, link(1)), calendar=status), remaining=True)
    assert repr(network.distributions[0]) == "BetaPERT(5, 10, 20)"


def test_a_lag_after_finished_work_still_runs(load):
    done = dated(1, 2, PercentComplete=100, RemainingDuration="PT0H0M0S")
    waiting = dated(2, 16, link(1, LinkLag=40 * 600, LagFormat=7))
    status = tags(StatusDate="2026-03-11T08:00:00")
    network = load(project(done, waiting, calendar=status), remaining=True)
    assert network.earliest_starts == {"2": 24}
    assert network.critical_path_length == 64


def test_a_finished_plan_has_no_remaining_work(load):
    with pytest.raises(ValueError, match="every task is finished"):
        load(project(dated(1, 2, PercentComplete=100)), remaining=True)


def test_elapsed_points_of_a_task_in_working_time(load):
    fields = [
        tags(ExtendedAttribute=tags(FieldID=188743783 + i, Value=f"PT{h}H0M0S", DurationFormat=8))
        for i, h in enumerate([84, 168, 336])
    ]
    with pytest.warns(UserWarning, match="Elapsed"):
        (law,) = load(project(task(1, 40, *fields))).distributions
    assert law.parameters == pytest.approx((20, 40, 80))


def test_a_project_within_an_inserted_project_has_its_own_ids(load):
    def holding(number, *tasks):
        return task(number, 0, tags(Project=tags(Tasks="".join(tasks))))

    inner = holding(2, task(0, 24, OutlineLevel=0, Summary=1), task(1, 16), task(2, 8, link(1)))
    network = load(project(holding(1, task(1, 8), inner), task(2, 8, link(1))))
    assert network.activities == ("1/1", "1/2/1", "1/2/2", "2")
    assert network.critical_path_length == 32
