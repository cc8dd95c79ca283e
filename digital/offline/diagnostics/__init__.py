"""Tests of a fitted model that hold for every kind of fit."""
