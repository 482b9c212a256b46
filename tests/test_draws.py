import numpy as np
from scipy import stats

from galegrid.draws import Draws, key_of, keys_of, subkey, subkeys


def test_one_draw_equals_the_same_draw_among_many():
    keys = subkeys(keys_of(["a", "b", "a"]), np.array([0, 5, 7]))
    assert keys.tolist() == [subkey(key_of(name), n) for name, n in [("a", 0), ("b", 5), ("a", 7)]]
    draws = Draws(3, 9)
    assert draws.uniforms("x", keys).tolist() == [draws.uniform("x", k) for k in keys.tolist()]


def test_keys_follow_splitmix64():
    # The generator's published first outputs from a state of zero.
    assert [subkey(0, n) for n in range(2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_draws_are_uniform_and_unrelated_across_assets_trials_seeds_and_purposes():
    keys = subkeys(keys_of(["towers"] * 20_000), np.arange(20_000))
    first = Draws(1, 0).uniforms("failure", keys)
    others = [
        np.roll(first, 1),
        Draws(1, 1).uniforms("failure", keys),
        Draws(2, 0).uniforms("failure", keys),
        Draws(0, 1).uniforms("failure", keys),
        Draws(1, 0).uniforms("repair", keys),
    ]
    assert stats.kstest(first, "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef([first, *others])[0, 1:]).max() < 3 / 20_000**0.5
    across_trials = [Draws(1, trial).uniform("failure", 7) for trial in range(5000)]
    assert stats.kstest(across_trials, "uniform").pvalue > 0.01
