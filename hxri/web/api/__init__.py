"""The routes that programs call.

resolve.py resolves names, diagnose.py asks all their servers, names.py lists them, identifiers.py
parses and compares them, check.py reads a descriptor, and monitoring.py reports health and metrics.
Each has a `blueprint` function that app.py registers. openapi.py and schemas.py describe the JSON
routes.
"""
