"""Test signals, recordings, the engines that run a core, and measurements."""
