"""Comparing sample messages with a provider's WSDL. Nothing that the WSDL names is fetched.

subprocess_runner   runs the comparison in a process with limits on time and memory
comparison          validates each sample, and reads the validator's complaints
document            finds the operation and the schemas in the WSDL
schema_subset       compiles only the part of those schemas that a sample needs
problems            what comes out
"""
