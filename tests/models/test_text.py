"""Rates as text."""

import math
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import spinleap as sl
from spinleap.models import RateTextError, mathml, names_in
from spinleap.models.expressions import text as grammar
from spinleap.models.expressions.program import Program
from systems import SMALL

LINE, KERNEL = sl.Lattice(40), sl.Gaussian(2)
QUICK = settings(max_examples=400, derandomize=True, deadline=None, database=None)


def value(text, v=0.3, **constants):
    program = Program([grammar.recipe_of(text)], constants, np.ones(1), np.zeros(1), snap=False)
    return program.values(0, np.zeros(1), np.array([v]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b * v^2 / (v**2 + 0.1)", 4 * 0.09 / 0.19),
        ("-v^2 + 2^-1 + 2^3^2", -0.09 + 0.5 + 512),
        ("1 - v - 1e-1 / 2 / .5", 0.6),
        ("b·v² − 2×π", 0.36 - math.tau),
        ("1 if v < 0.1 else 2 if 0.2 < v ≤ 0.3 else 3", 2),
        ("(0.4 < v < 0.9) + 2 * ((0.4 < v) < 0.9)", 2),
        ("not v > 0.5 and b == 4 or 0", 1),
        ("np.maximum(v, 0.1) + min(b, 2, 3) + ln(b) + 7 % b + 9 // b", 2.3 + math.log(4) + 5),
        ("interp(v, [-1, 0, 0.5], [0, -1, 4]) + clip(b, 0, 1) + where(v, 1, 0)", 4),
        ("  v\n+ 1 ", 1.3),
    ],
)
def test_a_text_means_what_it_does_in_mathematics(text, expected):
    assert value(text, b=4.0) == pytest.approx(expected)


@pytest.mark.parametrize("name", [name for name, count in grammar.FUNCTIONS.items() if count in (1, 2)])
def test_each_function_is_that_of_numpy_or_scipy(name):
    arguments = [1.7, 0.4][: grammar.FUNCTIONS[name]]
    expected = (getattr(np, name, None) or getattr(special, name))(*arguments)
    assert value(f"{name}({str(arguments)[1:-1]})") == pytest.approx(float(expected))


@pytest.mark.parametrize(
    ("text", "marked", "reason"),
    [
        ("2v", "v", "operator is missing"),
        ("b * (1 - v", "(", "needs a matching )"),
        ("v + 1)", ")", "no ( before it"),
        ("v *", "", "ends too soon"),
        ("", "", "empty"),
        ("0,5 * v", ",", "decimal with a point"),
        ("q = v", "=", "right-hand side"),
        ("1 if v > 0", "if", "needs a matching else"),
        ("tanhh(v)", "tanhh", "Did you mean tanh?"),
        ("b(1 - v)", "b", "write b * (…)"),
        ("exp * v", "exp", "is a function"),
        ("max(v)", "max", "two or more arguments"),
        ("1e999", "1e999", "too large"),
        ("b * V", "V", "Did you mean v?"),
        ("b * sin(t)", "t", "Change"),
        ("interp(v, [1, 0], [0, 1])", "interp", "rising"),
        ("interp(v, [0, b], [0, 1])", "[", "list of numbers"),
        ("__import__('os')", "__import__", "not a known function"),
        ("v.real", ".", "cannot stand here"),
        ("(" * 200 + "v", "(", "nested"),
        ("v" + " " * 499 + "+1", "+1", "limit is 500"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_pointed_to(text, marked, reason):
    with pytest.raises(RateTextError) as caught:
        sl.SpinSystem(LINE, KERNEL, up="b", down=text, constants={"b": 1})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.rate, text[error.start : error.end]) == ("down", marked)
    assert reason in error.reason
    assert str(error).startswith(f"In down, at character {error.start + 1}: ")


PIECES = [*grammar.OPERATORS, *"()[],.vb2 ²<&\"'", "if", "else", "not", "1e9", "exp(", "max(", "interp(v,[", "</math>"]


@QUICK
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=9).map(" ".join))
def test_any_text_gives_a_rate_and_well_formed_mathml_or_a_mistake_within_it(text):
    try:
        names = names_in(text)
    except RateTextError as error:
        mistake = error
    else:
        value(text, **dict.fromkeys([*names, "r", "area"], 1.0))
        assert not any(element.attrib for element in ElementTree.fromstring(mathml(text)).iter())
        return
    assert 0 <= mistake.start <= mistake.end <= len(text)


FORMULAS = st.recursive(
    st.sampled_from(["v", "b", "2.0", "0.5"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from([" + ", " - ", " * ", " / ", " ** "]), inner).map("".join)
        | st.tuples(st.sampled_from(["({})", "-{}", "abs({})", "(1 * ({} < v))"]), inner).map(
            lambda p: p[0].format(p[1])
        )
        | st.tuples(inner, inner, inner).map(lambda p: "({} if ({}) > 1 else {})".format(*p))
    ),
    max_leaves=7,
)


@QUICK
@given(FORMULAS)
def test_precedence_is_pythons_and_survives_being_written_out_again(text):
    try:
        expected = float(eval(text, {"v": 0.3, "b": 1.7}))
    except (ArithmeticError, TypeError):  # which includes complex numbers
        return
    if not math.isnan(found := value(text, b=1.7)):
        assert found == pytest.approx(expected)
    assert value(grammar.text_of(grammar.recipe_of(text)), b=1.7) == pytest.approx(found, nan_ok=True)


@pytest.mark.parametrize("text", ["+".join("v" * 250), "<".join("v" * 250), "-" * 39 + "v"], ids=len)
def test_the_longest_texts_are_read(text):
    assert math.isfinite(value(text))
    assert mathml(text).count("<mi>v</mi>") == text.count("v")


def test_typesetting_has_fractions_powers_greek_and_only_the_brackets_that_are_needed():
    assert mathml("(beta) * (v - 1)^2 / (1 + v)") == (
        "<math><mfrac><mrow><mi>β</mi><mo>⋅</mo><msup><mrow><mo>(</mo><mrow><mi>v</mi><mo>−</mo><mn>1</mn></mrow>"
        "<mo>)</mo></mrow><mn>2</mn></msup></mrow><mrow><mn>1</mn><mo>+</mo><mi>v</mi></mrow></mfrac></math>"
    )
    assert "<mo>&lt;</mo>" in mathml("1 if v < 2 else 0")
    assert names_in("a if b > v else r * c + a * pi") == ["a", "b", "c"]


@pytest.mark.parametrize("name", [name for name in SMALL if not name.startswith("own")])
def test_each_built_in_model_as_text_is_the_same_model(name):
    model = SMALL[name][0]
    written, state = sl.SpinSystem.of(model), np.random.default_rng(0).random(model.sites.shape)
    np.testing.assert_allclose(written.rates(state), model.rates(state), atol=1e-12)
    assert (written.is_data, written.absorbing_counts) == (True, model.absorbing_counts)


def test_built_in_rates_read_as_the_manual_writes_them():
    assert sl.SpinSystem.of(SMALL["ising-kac"][0]).up == "(1 + tanh(beta * (2 * v - r + field))) / 2"
    assert sl.SpinSystem.of(SMALL["hanski"][0]).down == "extinction / area^extinction_exponent"
    assert sl.SpinSystem.of(sl.Voter(LINE, KERNEL)).absorbing_counts == (0, 40)


def test_constants_are_parameters_and_change_without_compiling():
    model = sl.SpinSystem(LINE, KERNEL, up="b * v^n", down="1", constants={"b": 4, "n": 2})
    changed, state = model.with_parameters(b=3, scale=1), np.full(40, 0.5)
    assert changed == sl.SpinSystem(LINE, sl.Gaussian(1), up="b*v**n", down=1, constants={"n": 2, "b": 3}) != model
    assert list(model.parameters())[:2] == list(model.parameter_values())[:2] == ["b", "n"]
    assert changed.law.one == model.law.one
    np.testing.assert_allclose(changed.rates(state)[0], 3 * changed.potential(state) ** 2)


def test_a_column_is_used_by_its_name():
    def on(quality):
        sites = sl.Points([0, 1, 2], area=[1, 2, 4], columns={"quality": quality, "unused": [np.nan] * 3})
        return sl.SpinSystem(sites, KERNEL, up="exp(a * quality)", down="1 / area", constants={"a": 2})

    np.testing.assert_allclose(on([0, 1, -1]).rates([0, 0, 0]), [np.exp([0, 2, -2]), [1, 0.5, 0.25]])
    assert on([0, 1, -1]) != on([0, 1, 1])
    with pytest.raises(ValueError, match=r"quality\[1\] is nan"):
        on([0, np.nan, 1])


@pytest.mark.parametrize(
    ("constants", "message"),
    [({"v": 1}, "is the potential"), ({"scale": 1}, "its kernel"), ({"c": 1}, "neither"), ({"b": np.inf}, "finite")],
)
def test_a_constant_that_would_mislead_is_refused(constants, message):
    with pytest.raises(ValueError, match=message):
        sl.SpinSystem(LINE, KERNEL, up="b * v", down=1, constants={"b": 1} | constants)


def test_a_function_of_the_time_gets_a_warning_that_it_is_the_site():
    with pytest.warns(UserWarning, match="site's index, not the time.*Change") as caught:
        sl.SpinSystem(LINE, KERNEL, up=lambda v, t: v * (t < 5), down=1)
    assert caught[0].filename == __file__
