"""The measures that come with fracsweep. Each file here is found by itself, like a plug-in."""
