//go:build !amd64

package kernels

func supported() []level { return []level{portable} }
