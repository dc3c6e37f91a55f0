import re
from functools import partial

import matplotlib.pyplot as plt
import pytest

import varred_lib as vr
from varred_lib import problems

DECAY = problems.exponential_decay()
run = partial(vr.compare, DECAY.f, DECAY.domain, 20_000, exact=DECAY.exact, rng=0)


def test_gains_are_relative_to_plain_sampling():
    rows = run().rows
    assert list(rows) == ["plain", "antithetic", "stratified", "Latin hypercube", "Sobol'", "lattice"]
    plain, paired = rows["plain"], rows["antithetic"]
    assert (plain.variance_reduction, plain.efficiency) == pytest.approx((1, 1))
    assert paired.variance_reduction == pytest.approx(30.931, rel=0.05)
    assert paired.efficiency == pytest.approx(paired.variance_reduction * plain.seconds / paired.seconds)


@pytest.mark.parametrize("show", [repr, lambda table: table._repr_html_()])
def test_only_the_timings_change_between_runs(show):
    timing = re.compile(r" *\d+\.\d\d ms(</td><td>| +)[\d.,e+?-]+×")
    assert timing.sub("", show(run())) == timing.sub("", show(run()))
    assert show(run(timings=False)) == show(run(timings=False))


def test_a_rare_event_needs_the_plain_variance_given():
    tail = problems.normal_tail(6)
    tilted = {"tilted": partial(vr.importance, proposal=tail.proposal)}
    with pytest.warns(vr.ReliabilityWarning, match="plain: No hit"):
        table = vr.compare(tail.f, tail.domain, 20_000, techniques=tilted, plain_variance=tail.exact, rng=0)
    assert table.rows["tilted"].variance_reduction == pytest.approx(1 / (6.8684799458 * tail.exact), rel=0.1)


def test_plot_has_a_labeled_row_for_each_technique():
    table = run()
    figure = table.plot()
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == list(table.rows)
    assert list(figure.axes[1].lines[1].get_xdata()) == [
        row.variance_reduction for row in table.rows.values()
    ]
    plt.close(figure)
