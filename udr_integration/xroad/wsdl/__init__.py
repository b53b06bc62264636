"""Compares sample messages with a provider's WSDL, without fetching any file that it imports.

subprocess_runner   runs the comparison in a process with limits on time and memory
comparison          validates each sample, and interprets the validator's errors
document            finds the operation and the schemas in the WSDL
schema_subset       compiles only the part of those schemas that a sample needs
problems            defines the comparison's input and results
"""
