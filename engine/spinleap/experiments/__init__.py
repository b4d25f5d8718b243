"""Measurements of the methods themselves: the paper's four figures, and the accuracy and cost of any model."""

from spinleap.experiments import accuracy, paper
from spinleap.experiments.columns import Columns
from spinleap.experiments.euler_bias import EulerBias
from spinleap.experiments.largest_errors import LargestErrors
from spinleap.experiments.progress import Tick
from spinleap.experiments.space_time import SpaceTime
from spinleap.experiments.speed_ups import SpeedUps

__all__ = ["Columns", "EulerBias", "LargestErrors", "SpaceTime", "SpeedUps", "Tick", "accuracy", "paper"]
