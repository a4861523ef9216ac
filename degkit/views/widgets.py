"""Two chores that any panel of widgets has."""

import ipywidgets
import numpy as np


def update(widget: ipywidgets.Widget, **state: object) -> None:
    """Send what differs from the widget's state, in one message or none."""
    changed = {name: new for name, new in state.items() if not _same(getattr(widget, name), new)}
    if changed:
        with widget.hold_sync():
            for name, new in changed.items():
                setattr(widget, name, new)


def close(item: object) -> None:
    """Close a widget and all it holds: children, layouts, styles, marks, scales."""
    if isinstance(item, ipywidgets.Widget):
        if item.comm is not None:
            parts = [getattr(item, name) for name in item.keys]
            item.close()
            close(parts)
    elif isinstance(item, dict | list | tuple):
        for part in item.values() if isinstance(item, dict) else item:
            close(part)


def _same(old: object, new: object) -> bool:
    if isinstance(new, np.ndarray):
        return (
            isinstance(old, np.ndarray)
            and old.shape == new.shape
            and old.tobytes() == new.tobytes()
        )
    return bool(old == new)
