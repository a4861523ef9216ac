"""Declarations of an explorer's parameters."""

from degkit.controls.declarations import Choice, Control, Slider, TimeSlider, Toggle

__all__ = ["Choice", "Control", "Slider", "TimeSlider", "Toggle"]
