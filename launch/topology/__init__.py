"""Fibre topologies: generated, from topohub, or read from a user's file."""
