from benchmarks.size_and_power import rejection_rates


def test_true_models_are_seldom_rejected_and_wrong_ones_often():
    rates = rejection_rates(runs=100, days=2500, level=0.99, draws=500).drop("the verdict")
    size, power = rates.pop("true model"), rates.max(axis=1)
    assert (size <= 0.12).all()  # 5%, and three standard errors of 100 runs
    assert 0.03 < size.mean() < 0.07
    assert (power.drop("first_failure") > 0.3).all()  # one wait can tell little
