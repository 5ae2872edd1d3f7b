"""Forgeries that are edits of the fixtures, as (fixture, path, new value). A value of None deletes."""
