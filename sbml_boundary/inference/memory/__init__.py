"""The memory test: does what the observed species cannot explain of a rate persist in time?"""
