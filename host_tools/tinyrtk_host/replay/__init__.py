"""Logs of any format become records merged by time, and those become solutions."""
