package auth

import (
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// attributeTypes has the object identifier of each short name in a distinguished name.
var attributeTypes = map[string]string{
	"CN": "2.5.4.3", "SERIALNUMBER": "2.5.4.5", "C": "2.5.4.6", "L": "2.5.4.7", "ST": "2.5.4.8", "STREET": "2.5.4.9",
	"O": "2.5.4.10", "OU": "2.5.4.11", "POSTALCODE": "2.5.4.17", "EMAILADDRESS": "1.2.840.113549.1.9.1",
	"DC": "0.9.2342.19200300.100.1.25", "UID": "0.9.2342.19200300.100.1.1",
}

// namesOf returns the names that a certificate can be mapped by, in the order in which they are tried.
func namesOf(certificate *x509.Certificate) []string {
	names := slices.Concat(certificate.EmailAddresses, certificate.DNSNames)
	for _, uri := range certificate.URIs {
		names = append(names, uri.String())
	}
	return append(names, certificate.Subject.String())
}

func (a *Authority) memberOf(certificate *x509.Certificate) (*member, error) {
	if certificate == nil {
		return nil, errors.New("no certificate")
	}
	names := namesOf(certificate)
	for _, name := range names {
		if m := a.users[name]; m != nil {
			return m, nil
		}
	}
	var attributes []string
	for _, attribute := range certificate.Subject.Names {
		attributes = append(attributes, canonicalAttribute(attribute.Type.String(), fmt.Sprint(attribute.Value)))
	}
	if m := a.byDN[joinAttributes(attributes)]; m != nil {
		return m, nil
	}
	return nil, fmt.Errorf("no user is named any of %q", names)
}

func canonicalAttribute(oid, value string) string { return oid + "=" + strconv.Quote(value) }

// joinAttributes sorts, because tools disagree about the order in which to print them.
func joinAttributes(attributes []string) string {
	slices.Sort(attributes)
	return strings.Join(attributes, ",")
}

// canonicalDN returns the form in which an RFC 2253 name is compared, and false if text is not one.
func canonicalDN(text string) (string, bool) {
	var attributes []string
	for more := true; more; {
		name, rest, ok := strings.Cut(text, "=")
		oid := attributeTypes[strings.ToUpper(strings.TrimSpace(name))]
		if !ok || oid == "" {
			return "", false
		}
		var value string
		value, text, more = cutValue(strings.TrimLeft(rest, " "))
		attributes = append(attributes, canonicalAttribute(oid, value))
	}
	return joinAttributes(attributes), true
}

// cutValue reads an attribute's value up to a separator, and undoes its escapes.
func cutValue(text string) (value, rest string, more bool) {
	var read []byte
	kept := 0 // trailing spaces count only if escaped
	for i := 0; i < len(text); i++ {
		c := text[i]
		switch {
		case c == ',' || c == '+':
			return string(read[:kept]), text[i+1:], true
		case c == '\\' && i+1 < len(text):
			i++
			c = text[i]
			if pair, err := hex.DecodeString(text[i:min(i+2, len(text))]); err == nil {
				c, i = pair[0], i+1
			}
		case c == ' ':
			read = append(read, c)
			continue
		}
		read = append(read, c)
		kept = len(read)
	}
	return string(read[:kept]), "", false
}
