apiVersion: v1
kind: ServiceAccount
metadata:
  name: eider-operator
