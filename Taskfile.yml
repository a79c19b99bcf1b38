version: "3"

# Users' paths reach the shell through shellQuote, so they may hold spaces and quotes.
# Flags after `--` go to the command: task pipeline -- --seeds 1

tasks:
  default:
    silent: true
    cmd: '{{shellQuote .TASK_EXE}} --list'

  build:
    desc: Build bin/choicelab
    cmd: go build -o bin/choicelab ./cmd/choicelab

  pipeline:
    desc: Compare the models on 4 and 52 weeks of a synthetic year, or of IRI's 2007 with DATA=<folder>
    deps: [build]
    cmd: bin/choicelab run {{if .DATA}}iri --input {{shellQuote .DATA}}{{else}}sample{{end}} {{.CLI_ARGS}}

  hotel:
    desc: Run the paper's hotel table, from DATA=<hotel.zip> or else from a download
    deps: [build]
    cmd: bin/choicelab run hotel {{if .DATA}}--input {{shellQuote .DATA}}{{end}} {{.CLI_ARGS}}

  prices:
    desc: Estimate the effects of prices and promotions on a synthetic year, whose true ones are known
    deps: [build]
    cmd: bin/choicelab run prices {{.CLI_ARGS}}

  test:
    desc: Run the tests; CHOICELAB_DATA=<folder> adds those on real data
    cmd: go test ./... {{.CLI_ARGS}}

  test-python:
    desc: Lint and test the Python package and the examples, in a virtual environment
    cmd: .ci/python {{.CLI_ARGS}}

  lint:
    desc: Run go vet and golangci-lint
    cmds:
      - go vet ./...
      - go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0 run ./...

  bench:
    desc: Measure speed and memory beside the baseline, the peers and the first release
    deps: [build]
    cmd: go run ./bench {{if .SALES}}-sales {{shellQuote .SALES}}{{end}} {{.CLI_ARGS}}

  sample-complexity:
    desc: Measure how many transactions the halo models need as products grow
    cmd: go run ./bench/samplecomplexity {{.CLI_ARGS}}

  dist:
    desc: Build an archive for this platform in dist/
    vars:
      VERSION:
        sh: git describe --tags --always --dirty 2>/dev/null || echo devel
      NAME: choicelab-{{.VERSION}}-{{OS}}-{{ARCH}}
    cmds:
      - rm -rf dist/{{.NAME}}
      - >-
        go build -ldflags '-s -w -X github.com/choicelab/choicelab/internal/provenance.release={{.VERSION}}'
        -o dist/{{.NAME}}/choicelab ./cmd/choicelab
      - cp -R README.md LICENSE docs dist/{{.NAME}}
      - tar -czf dist/{{.NAME}}.tar.gz -C dist {{.NAME}}
      - rm -r dist/{{.NAME}}
