"""Rasters and vector layers. The libraries of the `maps` extra load when a map needs them."""

from spinleap.data.maps.archives import LayerChoice
from spinleap.data.maps.layers import Layer, read_layer
from spinleap.data.maps.map import Map
from spinleap.data.maps.rasters import TooManyCells, parse_map, read_map

__all__ = ["Layer", "LayerChoice", "Map", "TooManyCells", "parse_map", "read_layer", "read_map"]
