apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: eider-system
resources:
  - namespace.yaml
  - ../crd
  - ../rbac
  - ../manager
images:
  - name: eider
    newName: eider
    newTag: dev
# One image holds both programs, so the brokers default to the operator's.
replacements:
  - source:
      kind: Deployment
      fieldPath: spec.template.spec.containers.[name=operator].image
    targets:
      - select:
          kind: Deployment
        fieldPaths:
          - spec.template.spec.containers.[name=operator].env.[name=BROKER_IMAGE].value
