"""Declarations of an explorer's parameters. Each can build its own widget."""

from degkit.controls.declarations import Choice, Control, Slider, TimeSlider, Toggle

__all__ = ["Choice", "Control", "Slider", "TimeSlider", "Toggle"]
