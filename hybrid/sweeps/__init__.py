"""Sweeps: settings crossed with seeds, run here or on a cluster, saved, and summed up."""
