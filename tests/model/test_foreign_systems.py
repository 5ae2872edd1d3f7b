"""Random systems of python-control and scipy.signal, held against what their own library says of them."""

import pickle
from typing import NamedTuple

import control
import numpy as np
import pytest
from scipy import signal

import exactint as xi

PERIODS = [0, True, 0.25, 10]
FORMS = ["control.ss", "control.tf", "control.zpk", "scipy.ss", "scipy.tf", "scipy.zpk"]
SLACK = 1e-3  # relative: what a grid of times or frequencies may miss


class Derived(control.StateSpace):
    pass


class Case(NamedTuple):
    """A system, and its own library's view of it. scipy.signal's `poles` and `freqresp` take one input only."""

    system: object
    dt: float

    @property
    def is_control(self):
        return isinstance(self.system, control.LTI)

    @property
    def poles(self):
        return self.system.poles() if self.is_control else np.linalg.eigvals(self.system.to_ss().A)

    @property
    def frequencies(self):
        return np.linspace(0, np.pi, 2000)[:-1] / self.dt if self.dt else np.append(0, np.geomspace(1e-2, 1e4, 2000))

    def response(self, w):
        """By frequency, output and input."""
        if self.is_control:
            return np.moveaxis(self.system(np.exp(1j * w * self.dt) if self.dt else 1j * w, squeeze=False), 2, 0)
        if isinstance(self.system, signal.StateSpace):
            A, B, C, D = (getattr(self.system, key) for key in "ABCD")
            return np.array([C @ np.linalg.solve(x * np.eye(len(A)) - A, B) + D for x in self.points(w)])
        return self.system.freqresp(w * self.dt if self.dt else w)[1].reshape(-1, 1, 1)

    def points(self, w):
        return np.exp(1j * w * self.dt) if self.dt else 1j * w

    def step(self):
        times = np.arange(200) * float(self.dt) if self.dt else np.linspace(0, 40, 4001)
        if self.is_control:
            return times, control.step_response(self.system, times).outputs
        return times, np.ravel(self.system.step(n=len(times))[1] if self.dt else self.system.step(T=times)[1])


def drawn(form, dt, seed, inputs=1, outputs=1):
    """Stable, of order 3, with a resonance and a feedthrough."""
    draw = np.random.default_rng([seed, FORMS.index(form), PERIODS.index(dt)])
    x, y, real = draw.uniform([0.3, 0.3, 0.2], [0.6, 0.6, 0.8]).round(2)
    x, y, real = (x, y, real) if dt else (-x, 4 * y, -2 * real)
    basis = np.eye(3) + np.tril(draw.integers(-1, 2, (3, 3)), -1)
    A = (basis @ [[x, y, 0], [-y, x, 0], [0, 0, real]] @ np.linalg.inv(basis)).round(2)
    B, C, D = (draw.uniform(0.5, 2, shape).round(1) for shape in ((3, inputs), (outputs, 3), (outputs, inputs)))
    library, kind = form.split(".")
    roots = draw.uniform(-0.9, -0.1, 3).round(2), [x + 1j * y, x - 1j * y, real], D[0, 0]
    parts = {"ss": (A, B, C, D), "zpk": roots, "tf": tuple(c.round(4) for c in signal.zpk2tf(*roots))}[kind]
    if library == "control":
        return Case(Derived(*parts, dt) if kind == "ss" and seed % 2 else getattr(control, kind)(*parts, dt), dt)
    return Case(signal.dlti(*parts, dt=dt) if dt else signal.lti(*parts), dt)


def every_kind(test):
    return pytest.mark.parametrize("dt", PERIODS)(pytest.mark.parametrize("form", FORMS)(test))


def holds(row, value):
    return float(row.lo) - SLACK * abs(value) <= value <= float(row.hi) + SLACK * abs(value)


def peak(responses):
    return np.linalg.norm(responses, 2, axis=(1, 2)).max()


def same_poles(found, poles):
    return np.allclose(np.poly([complex(pole) for pole in found]), np.poly(poles))


def as_control(case):
    system = case.system if case.is_control else case.system.to_ss()
    return control.ss(system) if case.is_control else control.ss(system.A, system.B, system.C, system.D, case.dt)


@every_kind
def test_every_constructor_understands_the_same_system(form, dt):
    for seed, shape in enumerate([(1, 1), (2, 1), (2, 3)] if form.endswith("ss") else [(1, 1)]):
        case = drawn(form, dt, seed, *shape)
        w, system = case.frequencies[::200], case.system
        other = xi.Loop(drawn("control.tf", 0.25, 5).system)
        for model in (
            xi.Plant(system),
            xi.Loop(system),
            xi.Loop(xi.Plant(system)),
            xi.Plant(system).with_percent(1),
            xi.Loop(system).with_percent(1),
            xi.Plant([[1]]).replace(A=system),
            xi.Plant([[1]], [[1]], [[5]]).replace(plant=system),
            xi.verify({"plant": system}).plant,
            pickle.loads(pickle.dumps(xi.verify(system).plant)),
            *([] if dt is True else [other.replace(plant=system)]),
        ):
            for understood in (model.to_statespace(), model.to_control().plant):
                assert understood.dt == dt and (understood.dt is True) == (dt is True)
                assert same_poles(understood.poles(), case.poles)
                assert np.allclose(Case(understood, dt).response(w), case.response(w))


@every_kind
def test_questions_on_poles(form, dt):
    case = drawn(form, dt, 1, *((2, 2) if form.endswith("ss") else ()))
    system, poles = case.system, case.poles
    coefficients = np.array([float(entry.lo) for entry in xi.bounds(system)])
    assert np.allclose(coefficients / coefficients[0], np.poly(poles))
    assert [float(c) for c in xi.charpoly(system).coefficients] == pytest.approx(coefficients)
    assert same_poles(xi.verify(system, radius=0.99 * abs(poles).max()).witness.poles, poles)
    if dt is True:
        with pytest.raises(xi.InputError, match="without sample_time"):
            xi.verify(system, decay=0.1)
        return
    rate = -np.log(abs(poles).max()) / dt if dt else -poles.real.max()
    assert xi.verify(system, decay=0.99 * rate).proved and xi.verify(system, decay=1.01 * rate).refuted
    assert holds(xi.worst(system, "decay")["decay"], rate)
    family = xi.Plant(system).with_percent(0.01)
    assert xi.margin(family, decay=1.01 * rate, tolerance=0.5).holds is False
    if not dt:
        assert xi.kharitonov(system).proved


@every_kind
@pytest.mark.exhaustive
def test_questions_on_responses(form, dt):
    case = drawn(form, dt, 2)
    system, (times, y) = case.system, case.step()
    sizes = abs(case.response(case.frequencies)).ravel()
    settled = times[np.flatnonzero(abs(y / y[-1] - 1) > 0.02)[-1] + 1]
    sheet = xi.worst(system, "peak_plant", "overshoot", "settling_time", "steady_state_error")
    assert holds(sheet["peak_plant"], sizes.max()) and holds(sheet["steady_state_error"], 100 * abs(1 - y[-1]))
    assert holds(sheet["overshoot"], 100 * ((y / y[-1]).max() - 1) + 1e-9)
    assert sheet["settling_time"].lo - 1e-9 <= settled <= sheet["settling_time"].hi + 0.01
    assert xi.check(sheet.certificate, system).valid
    assert xi.verify(xi.Plant(system), settling_time=0.7 * settled).refuted
    band = [float(f"{w:.4g}") for w in case.frequencies[[700, 900]]]
    for share, verdict in ((1.02, "proved"), (0.98, "refuted")):
        mask = {"of": "plant", "band": band, "below": round(share * sizes[700:901].max(), 4)}
        assert xi.verify(system, magnitude=mask).verdict == verdict


@pytest.mark.parametrize("dt", PERIODS)
@pytest.mark.parametrize("form", ["control.ss", "scipy.ss"])
@pytest.mark.exhaustive
def test_questions_on_several_inputs(form, dt):
    case = drawn(form, dt, 3, inputs=2, outputs=2)
    system, twin = case.system, as_control(case)
    assert holds(xi.worst(system, "peak_plant")["peak_plant"], peak(case.response(case.frequencies)))
    assert xi.controllable(system).proved == (np.linalg.matrix_rank(control.ctrb(twin.A, twin.B)) == 3)
    assert xi.observable(system).proved == (np.linalg.matrix_rank(control.obsv(twin.A, twin.C)) == 3)
    assert float(xi.det(system).lo) == pytest.approx(np.linalg.det(twin.A)) and xi.regular(system).proved
    K = np.array(xi.design(xi.Plant(system), radius=0.3 if dt else 1).K, float)
    assert abs(np.linalg.eigvals(twin.A + twin.B @ K)).max() < (0.3 if dt else 1)
    gain = np.random.default_rng(0).uniform(-1, 1, (2, 2)).round(1)
    closed = control.feedback(twin * gain, np.eye(2))
    for law in (gain, gain.tolist(), control.ss([], [], [], gain), {"D": gain}):
        loop = xi.Loop(system, law)
        assert same_poles(loop.to_statespace(closed_loop=True).poles(), closed.poles())
        assert xi.verify(loop).proved == (abs(closed.poles()).max() < 1 if dt else closed.poles().real.max() < 0)


@every_kind
def test_a_controller_of_any_kind_closes_the_loop(form, dt):
    law, plant = drawn(form, dt, 4), drawn(FORMS[(FORMS.index(form) + 4) % 6], dt, 5)
    own = as_control(plant)
    bases = [(plant.system, own), (control.ss(own.A, own.B, own.C, own.D, None), own)]
    if dt and dt is not True:
        slow = drawn(form, 0, 6)
        bases += [(slow.system, as_control(slow).sample(dt)), (control.ss(own.A, own.B, own.C, own.D, True), own)]
    for given, meant in bases:
        closed = control.feedback(meant * as_control(law))
        loop, w = xi.Loop(given, law.system), law.frequencies[::200]
        assert same_poles(xi.verify(loop, radius=1e-3).witness.poles, closed.poles())
        found = loop.to_statespace(closed_loop=True)
        assert found.dt == dt and np.allclose(Case(found, dt).response(w), Case(closed, dt).response(w))


@pytest.mark.parametrize(("form", "dt"), [*zip(FORMS, [0.25, 0, 10, True, 0.25, 0], strict=True)])
@pytest.mark.exhaustive
def test_tuning_and_maps(form, dt):
    case = drawn(form, dt, 7)

    def stable(gain):
        poles = control.feedback(as_control(case) * float(gain)).poles()
        return abs(poles).max() < 1 if dt else poles.real.max() < 0

    loop = xi.Loop(case.system, "g", tune={"g": (-0.4, 3)})
    assert stable(xi.design(loop).tuned["g"])
    cells = [cell for cell in xi.tuning_map(loop, tolerance=0.2).cells if not cell.verdict.undecided]
    assert cells and all(stable(sum(cell.box["g"]) / 2) == cell.verdict.proved for cell in cells)


LAG = control.ss([[0.9]], [[0.1]], [[2]], 0, 10)
MASS = control.ss([[0, 1], [-2, -3]], [[0], [1]], [[4, 0]], [[0.5]])


def test_a_gain_on_a_sampled_system_keeps_its_methods_and_its_period():
    system = control.ss([[1, 0.1], [0.2, 1]], [[0], [0.1]], [[1, 0]], [[0.5]], 0.1)
    assert xi.design(system, method="smagina-brewer", radius=0.9).proved
    assert xi.verify(LAG, -1, box={"d": [1], "rate": 0.9}, gain_margin=2).proved
    for asked in ({"decay": 2}, {"phase_margin": 30}, {"maximize": "phase_margin", "gain_limit": 30}):
        found = xi.design(system, **asked)
        closed = found.plant.to_statespace(closed_loop=True)
        assert closed.dt == 0.1 and np.allclose(closed.A, system.A + system.B @ np.array(found.K, float))
        assert abs(closed.poles()).max() < np.exp(-0.1 * asked.get("decay", 0))
    assert xi.plot.free(found) and xi.plot.step(found) and "rad/s" in xi.plot.bode(found).get_xlabel()


def test_what_was_borrowed_does_not_move_a_later_gain():
    square = control.ss(-np.eye(2), np.eye(2), [[0, 9], [9, 0]], 0)
    assert xi.verify(xi.worst(square, "peak_plant").plant, 0.5 * np.eye(2)).proved
    assert xi.verify(xi.Plant(square, C=square.C), 0.5 * np.eye(2)).refuted


def test_a_picture_shows_the_systems_own_response():
    line = xi.plot.bode(MASS, samples=1).lines[-1]
    assert np.allclose(line.get_ydata(), 20 * np.log10(abs(MASS(1j * line.get_xdata()))))


def test_the_state_is_not_taken_for_the_output():
    for ask in (
        lambda: xi.verify(LAG, -1, steady_state_error=60),
        lambda: xi.verify(MASS, [-1, -1], magnitude={"of": "plant", "below": 1}),
        lambda: xi.worst(MASS, "peak_plant", K=[-1, -1]),
        lambda: xi.design(MASS, overshoot=5),
        lambda: xi.plot.bode(MASS, [-1, -1], of="plant"),
    ):
        with pytest.raises(xi.InputError, match="K acts on its state"):
            ask()
    with pytest.raises(xi.InputError, match=r"C=system\.C"):
        xi.verify(MASS, -1)
    assert any("the state's" in warning for warning in xi.worst(LAG, K=-1).warnings)


def test_a_resized_plant_comes_out():
    plant = xi.Plant(MASS)
    for changes, shape, told in (
        ({"A": -np.eye(3), "B": [1, 1, 1]}, (3, 1), True),
        ({"B": np.eye(2)}, (2, 2), True),
        ({"A": -np.eye(3), "B": [1, 1, 1], "C": [1, 0, 0]}, (1, 1), False),
        ({"A": -np.eye(2)}, (1, 1), False),
        ({"B": None}, (1, 1), False),
    ):
        resized = plant.replace(**changes)
        assert resized.to_statespace().D.shape == shape
        assert any("do not fit" in warning for warning in xi.verify(resized).warnings) == told
    assert xi.Plant(LAG).replace(B=[[1, 2]]).to_statespace().C == 2


def test_a_model_does_not_follow_its_system():
    system = control.ss(MASS)
    plant = xi.Plant(system)
    system.C[0, 0] = 7
    assert plant.to_statespace().C[0, 0] == 4 and plant != xi.Plant(system)
    assert xi.Plant(LAG) == xi.Plant(LAG) != xi.Plant(control.ss(LAG.A, LAG.B, LAG.C, 0, 1))


OPEN = control.tf([1], [1, 2], None)


def test_an_open_time_base_is_that_of_the_loop():
    for law, time in (
        (control.tf([1], [1, 0], 0.1), "discrete"),
        (control.tf([1], [1, 0], True), "discrete"),
        ("1/(2z - 1)", "discrete"),
        (control.tf([1], [1, 0]), "continuous"),
        ("1/(2s)", "continuous"),
    ):
        assert xi.Loop(OPEN, law).time == xi.Loop(OPEN, "1/s").replace(controller=law).time == time
    assert "zero-order hold" in xi.Loop(OPEN, control.tf([1], [1, 0], 0.1), time="continuous").summary()
    assert xi.Loop(control.tf(2, 1), "3").time == "continuous"
    assert xi.Loop(signal.dlti([1], [1, 2], dt=None)).time == "discrete"


def test_a_period_may_be_given_up_with_its_system():
    assert xi.Plant(LAG).replace(A=-1, B=1, time="continuous").to_statespace().dt == 0
    for changes in ({"A": 0.9, "time": "discrete"}, {"plant": "0.1/(z - 0.9)"}):
        assert xi.verify(xi.Plant(LAG).replace(**changes), settling_time=50).refuted
    assert xi.verify(xi.Loop(control.tf(LAG)).replace(sample_time=None), settling_time=50).proved


@pytest.mark.parametrize("dt", PERIODS)
@pytest.mark.parametrize("form", ["control.tf", "scipy.zpk"])
def test_a_weight_may_be_a_system(form, dt):
    plant, weight = drawn("control.ss", dt, 8), drawn(form, dt, 9)
    size = peak(plant.response(plant.frequencies) * weight.response(plant.frequencies))
    for share, verdict in ((1.02, "proved"), (0.98, "refuted")):
        mask = {"of": "plant", "weight": weight.system, "below": round(share * size, 3)}
        assert xi.verify(plant.system, magnitude=mask).verdict == verdict


def weighted(weight):
    return xi.verify(LAG, magnitude=[{"of": "plant", "below": 1, "weight": weight}])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: xi.verify(OPEN), "dt=None"),
        (lambda: xi.Loop(OPEN, OPEN), "dt=None"),
        (lambda: xi.Loop(OPEN, "2", sample_time=1), "dt=None"),
        (lambda: xi.Loop(control.tf(2, 1), OPEN), "dt=None"),
        (lambda: xi.Plant(control.ss(1, 1, 1, 0, None)), "dt=None"),
        (lambda: xi.Plant(LAG, time="continuous"), "differs"),
        (lambda: xi.Plant(MASS).replace(time="discrete"), "differs"),
        (lambda: xi.Plant(LAG).replace(sample_time=1), "differs"),
        (lambda: xi.Loop(xi.Plant(LAG), sample_time=1), "differs"),
        (lambda: xi.Loop(xi.Plant(LAG), control.tf([1], [1, 0], 1)), "differs from the plant's dt of 10"),
        (lambda: xi.Plant(LAG).replace(controller=control.tf([1], [1, 0], 1)), "differs"),
        (lambda: xi.Loop(control.tf(LAG)).with_percent(5).replace(sample_time=1), "differs"),
        (lambda: xi.verify({"plant": LAG, "controller": control.tf([1], [1, 0], 1)}), "differs"),
        (lambda: xi.verify({"plant": LAG, "controller": control.tf([1], [1, 0])}), "it is in s"),
        (lambda: weighted(control.tf([1], [1, 0], 1)), "differs"),
        (lambda: weighted(control.tf([1], [1, 1])), "runs in z"),
        (lambda: weighted(LAG), "give a transfer function"),
        (lambda: xi.Plant(MASS, [[0], [2]]), "its own B"),
        (lambda: xi.Plant(MASS, C=[1, 1]), "its own C"),
        (lambda: xi.Loop(signal.dlti([1], [1, 2], dt=-1)), "no period"),
        (lambda: xi.Loop(signal.dlti([1], [1, 2], dt=0)), "dt of 0"),
        (lambda: xi.Loop(signal.lti([[1], [2]], [1, 2])), "matrix of transfer functions"),
        (lambda: xi.Loop(signal.lti([], [-1 + 1j], 1)), "conjugate"),
        (lambda: xi.verify(control.nlsys(lambda t, x, u, _: -(x**3), states=1)), "linearize"),
        (lambda: xi.Polynomial(control.tf(MASS)), "neither a number nor a matrix"),
        (lambda: xi.verify(MASS, control.tf(2, 1)), "controller of a Loop"),
        (lambda: xi.Loop("1/s", np.array([[1, 2], [3, 4]])), "1 outputs"),
        (lambda: xi.Loop(np.array([[0, 1], [-2, -3]])), "a matrix is no transfer function"),
    ],
)
def test_what_cannot_be_taken_whole_is_refused(make, words):
    with pytest.raises(xi.InputError, match=words):
        make()


def test_two_rows_are_a_fraction_only_where_no_matrix_fits():
    meant = {"num": ["1", "2"], "den": ["3", "4"]}
    for given, told in ((([1, 2], [3, 4]), False), ([[1, 2], [3, 4]], True)):
        loop = xi.Loop("1/s", given)
        assert loop.problem["controller"] == meant and bool(xi.verify(loop).warnings) == told
    state = xi.Plant([[0, 1], [0, 0]], [0, 1])
    assert xi.Loop(state, [[1, 2]]).problem["controller"] == {"D": [["1", "2"]]}


def test_floats_of_a_system_have_both_readings():
    lag = signal.lti([], [-0.1], 1)
    assert xi.Loop(lag).problem["plant"]["den"][1] == "0.1"
    for loop in (xi.Loop(lag, floats="binary"), xi.Loop(xi.Plant(lag), floats="binary")):
        assert xi.bounds(loop)[1].lo / xi.bounds(loop)[0].lo == 0.1
