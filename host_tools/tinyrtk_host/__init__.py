"""The desk tools of tinyrtk. The command line is public; these modules are not."""
