"""The bus, which owns virtual time, and the transports that carry its batches."""
