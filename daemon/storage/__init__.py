"""The log and the learned state, safe against a power cut at any byte."""
