import numpy as np

from vrtlib.designs.uniforms import LANES, fill


def test_every_lane_is_numpys_sfc64():
    state = np.random.default_rng(1).integers(2**64, size=4 * LANES, dtype=np.uint64)
    values, start = np.empty(100 * LANES), state.reshape(4, LANES).copy()
    fill(values[: 40 * LANES], 40, state)
    fill(values[40 * LANES :], 60, state)
    for lane in range(LANES):
        reference = np.random.SFC64()
        reference.state = reference.state | {"state": {"state": start[:, lane].copy()}}
        odd = 2 * (reference.random_raw(100) >> np.uint64(12)) + 1
        assert np.array_equal(values[lane::LANES], odd * 2.0**-53)


def test_the_extreme_words_give_neither_zero_nor_one():
    state, values = np.zeros(4 * LANES, dtype=np.uint64), np.empty(LANES)
    state[1] = 2**64 - 1
    fill(values, 1, state)
    assert values[:2].tolist() == [2.0**-53, 1 - 2.0**-53]
