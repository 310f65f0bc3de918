"""A seeded GNSS simulator in float64 numpy that shares no model with the firmware."""

from tinyrtk_host.simulation.observations import Observation, Signal
from tinyrtk_host.simulation.scenario import IDEAL, Errors, Scenario
from tinyrtk_host.simulation.simulator import Simulation, Step

__all__ = ["IDEAL", "Errors", "Observation", "Scenario", "Signal", "Simulation", "Step"]
