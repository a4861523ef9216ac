"""An explorer is declared as controls and a pure function from their values to a scene."""

import inspect
from collections.abc import Callable

from degkit import _checks
from degkit.controls import Control
from degkit.controls.declarations import starting_at
from degkit.errors import InputError
from degkit.explorers.panel import Explorer
from degkit.views import Scene


class Declaration:
    """What `explorer` makes of a function. Call it to get a new, independent `Explorer`."""

    def __init__(
        self,
        function: Callable[..., Scene],
        title: str,
        controls: dict[str, Control],
        button: str | None,
    ) -> None:
        self.function, self.title, self.controls, self.button = function, title, controls, button
        self.__doc__, self.__module__ = function.__doc__, function.__module__
        self._parameters = inspect.signature(function).parameters
        for name, control in controls.items():
            _checks.choice("argument of the explorer's function", name, self._parameters)
            if not isinstance(control, Control):
                raise InputError(f"{name} must be a Slider, Choice or Toggle, not {control!r}.")

    def __call__(self, *, seed: int = 0, **values: object) -> Explorer:
        """Open the explorer.

        Parameters
        ----------
        seed : int
            The seed of the function's ``rng``, if it takes one.
        **values
            For each argument of the function: its control's starting value, another control in its
            place, or a fixed value if it has no control.

        Returns
        -------
        Explorer
            A new panel, which shares nothing with any other.
        """
        controls, compute = self._bind(values)
        return Explorer(self.title, controls, compute, self._seed(seed), self.button)

    def scene(self, *, seed: int = 0, **values: object) -> Scene:
        """Compute the same figure without widgets.

        Parameters
        ----------
        seed : int
            The seed of the function's ``rng``, if it takes one.
        **values
            For each argument of the function: its control's starting value, another control in its
            place, or a fixed value if it has no control.

        Returns
        -------
        Scene
            The figure at the controls' starting values.
        """
        controls, compute = self._bind(values)
        return compute({name: c.value for name, c in controls.items()}, self._seed(seed))

    def __repr__(self) -> str:
        return f"Explorer {self.title!r}: call {self.function.__name__}() to open it."

    def _seed(self, seed: int) -> int | None:
        return _checks.count("seed", seed, low=0) if "rng" in self._parameters else None

    def _bind(self, values: dict[str, object]) -> tuple[dict[str, Control], Callable[..., Scene]]:
        controls, fixed = dict(self.controls), {}
        for name, value in values.items():
            _checks.choice("parameter", name, [p for p in self._parameters if p != "rng"])
            if isinstance(value, Control):
                controls[name] = value
            elif name in controls:
                controls[name] = starting_at(controls[name], value)
            else:
                fixed[name] = value

        def compute(current: dict[str, object], seed: int | None) -> Scene:
            draws = {} if seed is None else {"rng": _checks.generator(seed)}
            scene = self.function(**current, **fixed, **draws)
            if not isinstance(scene, Scene):
                raise TypeError(f"An explorer's function must return a Scene, not {scene!r}.")
            return scene

        return controls, compute


def explorer(
    title: str, /, *, button: str | None = None, **controls: Control
) -> Callable[[Callable[..., Scene]], Declaration]:
    """Turn a function that returns a `Scene` into an interactive figure.

    Parameters
    ----------
    title
        The heading of the panel.
    button
        For slow work: the label of a button. The function then runs once at the start and
        whenever the button is pressed, and loops over `progress` fill a bar.
    **controls
        A control for each argument that the reader may change. If the function also takes
        ``rng``, it gets the same random generator on every move, until Resample is pressed.

    Returns
    -------
    decorator
        It makes the function a `Declaration`. Call that to open an `Explorer`, or call its
        ``scene`` method for the figure alone.

    Examples
    --------
    >>> from degkit.controls import Slider
    >>> from degkit.views import Line, Panel, Scene
    >>> @explorer("Steady wear", rate=Slider("Rate (mm/year)", 0.1, 2, 0.5))
    ... def wear(rate):
    ...     return Scene(Panel([Line([0, 20], [0, 20 * rate])]), readouts={"Life": 10 / rate})
    >>> panel = wear()
    >>> panel.set(rate=2)
    >>> panel.readouts
    {'Life': 5.0}
    """
    return lambda function: Declaration(function, title, controls, button)
