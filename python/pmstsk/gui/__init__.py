"""Displays for Qt flowgraphs. Qt itself is imported only when a widget is asked for."""
from .monitor import link_monitor

__all__ = ["link_monitor"]
