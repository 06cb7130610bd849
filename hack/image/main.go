// Command image packs static programs into a container image archive, with no Docker daemon.
//
//	image -tag eider:dev -o eider.tar eider eider-operator
//
// The first program is the entry point. The layout is that of the Dockerfile.
package main

import (
	"archive/tar"
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"runtime"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

const (
	programDirectory = "/usr/local/bin"
	user             = "65532:65532"
)

func main() {
	tag := flag.String("tag", "", "name of the image")
	output := flag.String("o", "", "archive to write")
	arch := flag.String("arch", runtime.GOARCH, "architecture of the programs")
	flag.Parse()
	if *tag == "" || *output == "" || flag.NArg() == 0 {
		fmt.Fprintln(os.Stderr, "usage: image -tag NAME -o ARCHIVE [-arch GOARCH] PROGRAM...")
		os.Exit(2)
	}
	if err := writeImage(*output, *tag, *arch, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

func writeImage(output, tag, arch string, programs []string) error {
	reference, err := name.NewTag(tag)
	if err != nil {
		return err
	}
	files, err := archive(programs)
	if err != nil {
		return err
	}
	layer, err := tarball.LayerFromOpener(func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(files)), nil
	}, tarball.WithCompressedCaching)
	if err != nil {
		return err
	}
	image, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS:           "linux",
		Architecture: arch,
		RootFS:       v1.RootFS{Type: "layers"},
		Config: v1.Config{
			Entrypoint: []string{installedPath(programs[0])},
			Env:        []string{"PATH=" + programDirectory},
			User:       user,
		},
	})
	if err != nil {
		return err
	}
	if image, err = mutate.AppendLayers(image, layer); err != nil {
		return err
	}
	return tarball.WriteToFile(output, reference, image)
}

// archive records no times or owners, so the same programs give the same image.
func archive(programs []string) ([]byte, error) {
	var buffer bytes.Buffer
	writer := tar.NewWriter(&buffer)
	for _, directory := range []string{"usr/", "usr/local/", "usr/local/bin/"} {
		if err := writer.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: directory, Mode: 0o755}); err != nil {
			return nil, err
		}
	}
	for _, program := range programs {
		content, err := os.ReadFile(program)
		if err != nil {
			return nil, err
		}
		header := &tar.Header{Name: installedPath(program)[1:], Mode: 0o755, Size: int64(len(content))}
		if err := writer.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := writer.Write(content); err != nil {
			return nil, err
		}
	}
	if err := writer.Close(); err != nil {
		return nil, err
	}
	return buffer.Bytes(), nil
}

func installedPath(program string) string {
	return path.Join(programDirectory, filepath.Base(program))
}
