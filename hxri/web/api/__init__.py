"""The routes that programs call.

resolve.py resolves names, identifiers.py parses and compares them, and monitoring.py reports health
and metrics. Each has a `blueprint` function that app.py registers. openapi.py describes the JSON
routes.
"""
