"""Whether a column's values make sense in the role that they were given.

Where the file settles a doubt, it is read rightly and a note says how. Where it does not, the file is
refused with the key that settles it.
"""
