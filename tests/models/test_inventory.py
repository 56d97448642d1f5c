import numpy as np
import pytest
import simpy
from scipy import stats

import vrtlib as vr

POLICY = {"reorder_point": 20, "order_up_to": 150}


def simpy_stock(demands, low, high, lead_time, backlog):
    """Return the stock at each review. Deliveries, demand and reviews happen at separate times."""
    env, seen = simpy.Environment(), []
    books = {"on hand": high, "on order": 0.0, "owed": 0.0}

    def delivery(amount):
        yield env.timeout(lead_time - 0.75)
        repaid = min(amount, books["owed"])
        books["on order"] -= amount
        books["owed"] -= repaid
        books["on hand"] += amount - repaid

    def customers():
        for demand in demands:
            yield env.timeout(0.5)
            sold = min(demand, books["on hand"])
            books["on hand"] -= sold
            books["owed"] += (demand - sold) * backlog
            yield env.timeout(0.5)

    def reviews():
        for _ in demands:
            yield env.timeout(1)
            seen.append(books["on hand"])
            position = books["on hand"] + books["on order"] - books["owed"]
            if position < low:
                books["on order"] += high - position
                env.process(delivery(high - position))

    env.process(customers())
    env.process(reviews())
    env.run()
    return np.array(seen)


@pytest.mark.parametrize("backlog", [False, True])
@pytest.mark.parametrize("demand", [vr.AdjustedNormal(19.23, 5.658), stats.poisson(20)])
@pytest.mark.parametrize(
    ("low", "high", "lead_time"), [(20, 150, 2), (20, 150, 1), (70, 90, 5), (20, 150, 10**12)]
)
def test_matches_simpy_on_the_same_variates(low, high, lead_time, demand, backlog):
    rules = {"reorder_point": low, "order_up_to": high, "lead_time": lead_time, "backlog": backlog}
    model = vr.Inventory(demand, **rules, periods=200, warm_up=3)
    u = vr.Independent().sample(3, model.dimension, rng=1)
    demands = demand.ppf(u)
    expected = [simpy_stock(row, low, high, lead_time, backlog)[3:].mean() for row in demands]
    np.testing.assert_allclose(model(u), expected, rtol=1e-10)
    np.testing.assert_allclose(model.controls(u)[:, 0], demands[:, 3:].mean(axis=1), rtol=1e-12)


def test_an_order_placed_in_period_7_arrives_in_period_9():
    def stock_in(period):
        model = vr.Inventory(135 / 7, **POLICY, lead_time=2, periods=1, warm_up=period - 1)
        return model(np.full((1, period), 0.5))[0]

    assert [stock_in(period) for period in (7, 8, 9)] == pytest.approx([15, 0, 135 - 135 / 7])


def test_a_base_stock_policy_meets_the_closed_form():
    # The stock at a review is S less one period's demand, or 0: its mean is S - 1 + exp(-S).
    model = vr.Inventory(vr.Exponential(1), reorder_point=2, order_up_to=2, periods=500)
    result = vr.estimate(model, vr.Mean(), method="cv", n=400, rng=1)
    assert abs(result.value - (1 + np.exp(-2))) < 4 * result.standard_error


def test_a_backlog_may_be_allowed_to_build_before_ordering():
    model = vr.Inventory(10, reorder_point=-15, order_up_to=20, backlog=True, periods=8)
    assert model(np.full((1, 8), 0.5)) == pytest.approx([2.5])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": stats.norm(19, 6)}, "demand must not be negative.*AdjustedNormal"),
        ({"demand": "high"}, "demand must be a distribution"),
        ({"reorder_point": 151}, "reorder_point must be at most order_up_to"),
        ({"reorder_point": 0}, "reorder_point must be above 0"),
        ({"order_up_to": 0}, "order_up_to"),
        ({"lead_time": 0}, "lead_time"),
        ({"lead_time": 1.5}, "lead_time"),
        ({"periods": 0}, "periods"),
        ({"warm_up": -1}, "warm_up"),
        ({"backlog": "no"}, "backlog must be True or False"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        vr.Inventory(**{"demand": 10} | POLICY | changes)
