// Package dist tests the packages that need no cluster, each from outside the
// checkout. "make test" builds them first. The rest are tested in test/install.
package dist
