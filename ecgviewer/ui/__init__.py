"""The window. Imports point down this list: shell, worklist, tabs, strip and charts, dialogs,
widgets, state, look.
"""
