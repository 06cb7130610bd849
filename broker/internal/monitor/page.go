package monitor

import (
	"embed"
	"io/fs"
	"net/http"
)

//go:embed page
var pageFiles embed.FS

// pagePolicy lets the page load only from its own broker. Trusted Types make the
// browser refuse to parse any string as markup, so a client's name cannot become some.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// addPage serves the status page at the root, and its files under page/.
func addPage(mux *http.ServeMux) {
	entries, _ := fs.ReadDir(pageFiles, "page") // it is embedded
	for _, entry := range entries {
		name := "page/" + entry.Name()
		pattern := "GET /" + name
		if entry.Name() == "index.html" {
			pattern = "GET /{$}"
		}
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Security-Policy", pagePolicy)
			w.Header().Set("X-Content-Type-Options", "nosniff")
			w.Header().Set("Cache-Control", "no-cache") // an upgrade keeps the names
			http.ServeFileFS(w, r, pageFiles, name)
		})
	}
}
