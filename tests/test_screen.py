import numpy as np

from ratecube.market.screen import screen_surfaces


def calm(days):
    return 80 * np.exp(0.01 * np.random.default_rng(4).standard_normal((days, 8, 4)))


def test_a_run_of_twists_is_rejected_but_real_shocks_are_not():
    vols = calm(12)
    vols[3:6, -1, 0] *= 2
    vols[8:] *= 1.8
    vols[10, 0] *= 3
    assert list(np.flatnonzero(~screen_surfaces(vols).accepted)) == [3, 4, 5]


def test_a_lasting_twist_is_accepted_after_twenty_rejections():
    vols = calm(30)
    vols[2:, -1, 0] *= 2
    screening = screen_surfaces(vols)
    assert list(np.flatnonzero(~screening.accepted)) == list(range(2, 22))
    assert list(np.flatnonzero(screening.reanchored)) == [22]


def test_stale_days_and_gaps_are_accepted():
    vols = calm(5)
    vols[2] = vols[1]
    vols[3, -2:] = np.nan
    screening = screen_surfaces(vols)
    assert screening.accepted.all()
    assert list(np.flatnonzero(screening.stale)) == [2]
