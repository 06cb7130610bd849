// Command reference turns the CRD on its standard input into the API reference, in Markdown.
package main

import (
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"sigs.k8s.io/yaml"
)

const heading = `# NatsCluster reference

<!-- Written by make generate from the types in api/v1alpha1. -->

API version ` + "`nats.eider.io/v1alpha1`" + `. [Kubernetes](kubernetes.md) says how to use it.
`

// schema is the part of an OpenAPI schema that the reference shows.
type schema struct {
	Type, Description string
	Default           any
	Enum, Required    []string
	Minimum, Maximum  *int64
	Properties        map[string]*schema
	Items             *schema
	Values            *schema                    `json:"additionalProperties"`
	Rules             []struct{ Message string } `json:"x-kubernetes-validations"`
}

// kubernetesTypes are the fields whose insides Kubernetes documents.
var kubernetesTypes = map[string]string{
	"affinity": "Affinity", "tolerations": "list of Toleration", "topologySpreadConstraints": "list of TopologySpreadConstraint",
	"clients": "list of NetworkPolicyPeer", "monitors": "list of NetworkPolicyPeer", "conditions": "list of Condition",
	"imagePullSecrets": "list of LocalObjectReference", "binding": "LocalObjectReference",
	"spec.networkPolicy.routes": "list of NetworkPolicyPeer",
}

func main() {
	manifest, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	var crd struct {
		Spec struct {
			Versions []struct {
				Schema struct{ OpenAPIV3Schema schema }
			}
		}
	}
	if err := yaml.Unmarshal(manifest, &crd); err != nil || len(crd.Spec.Versions) != 1 {
		log.Fatalf("the input is not a CRD with one version: %v", err)
	}
	root := crd.Spec.Versions[0].Schema.OpenAPIV3Schema
	fmt.Print(heading)
	printRules(&root)
	pages := page{}
	pages.print("spec", root.Properties["spec"])
	pages.print("status", root.Properties["status"])
}

// page has the path under which each set of fields is described, so that a type that recurs has one section.
type page map[string]string

func (p page) print(path string, object *schema) {
	fmt.Printf("\n## %s\n\n| Field | Type | Meaning |\n|---|---|---|\n", path)
	var sections []func()
	for _, name := range slices.Sorted(maps.Keys(object.Properties)) {
		field, fieldPath := object.Properties[name], path+"."+name
		kind, known := kubernetesTypes[name]
		if !known {
			kind, known = kubernetesTypes[fieldPath]
		}
		if !known {
			kind = typeName(field)
			if inner := objectIn(field); inner != nil {
				fields := strings.Join(slices.Sorted(maps.Keys(inner.Properties)), " ")
				if p[fields] == "" {
					p[fields] = fieldPath
					sections = append(sections, func() { p.print(fieldPath, inner) })
				}
				kind = fmt.Sprintf("[%s](#%s)", kind, strings.ToLower(strings.ReplaceAll(p[fields], ".", "")))
			}
		}
		fmt.Printf("| `%s` | %s | %s |\n", name, kind, meaning(name, field, slices.Contains(object.Required, name)))
	}
	printRules(object)
	for _, section := range sections {
		section()
	}
}

func printRules(object *schema) {
	if len(object.Rules) > 0 {
		fmt.Print("\nChecked on apply:\n\n")
	}
	for _, rule := range object.Rules {
		fmt.Println("- " + rule.Message)
	}
}

func objectIn(field *schema) *schema {
	if field.Items != nil {
		field = field.Items
	}
	if len(field.Properties) == 0 {
		return nil
	}
	return field
}

func typeName(field *schema) string {
	switch {
	case len(field.Enum) > 0:
		return "`" + strings.Join(field.Enum, "`, `") + "`"
	case field.Items != nil:
		return "list of " + typeName(field.Items)
	case field.Values != nil:
		return "map of " + typeName(field.Values)
	case field.Type == "":
		return "quantity"
	default:
		return field.Type
	}
}

func meaning(name string, field *schema, required bool) string {
	text := strings.Join(strings.Fields(field.Description), " ")
	// A Go comment begins with the field's Go name.
	text = regexp.MustCompile(`(?i)^`+name+`\b`).ReplaceAllString(text, "`"+name+"`")
	if required {
		text += " Required."
	}
	if field.Minimum != nil && field.Maximum != nil {
		text += fmt.Sprintf(" From %d to %d.", *field.Minimum, *field.Maximum)
	}
	if field.Default != nil && field.Type != "object" {
		text += fmt.Sprintf(" The default is %v.", field.Default)
	}
	return text
}
