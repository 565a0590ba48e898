package ap2

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ucpkit/ucpkit/internal/wire"
)

type lineItems struct {
	Items []Requirement `json:"items"`
}

// evaluate pairs each unit of the checkout with a unit of a requirement that
// accepts it. Requirements overlap, so this is a maximum flow.
func (c lineItems) evaluate(f facts) error {
	const source, sink = 0, 1
	g := network{{}, {}}
	nodes := map[string]int{}
	var have, want int64
	for _, l := range f.lines {
		if have += l.Quantity; l.Quantity < 1 || have > wire.MaxInt {
			return errors.New("a line's quantity is out of range")
		}
		if nodes[l.Item.ID] == 0 {
			nodes[l.Item.ID] = g.node()
		}
		g[nodes[l.Item.ID]][sink] += l.Quantity
	}
	for _, r := range c.Items {
		if want += r.Quantity; r.Quantity < 1 || want > wire.MaxInt {
			return errors.New("a requirement's quantity is out of range")
		}
		n := g.node()
		g[source][n] = r.Quantity
		for _, item := range r.AnyOf {
			if to := nodes[item.ID]; to != 0 && item.ID != "" {
				g[n][to] = r.Quantity
			}
		}
	}
	if have != want || want == 0 {
		return fmt.Errorf("the checkout has %d units, and %d are required", have, want)
	}
	if paired := g.maxFlow(source, sink); paired != want {
		return fmt.Errorf("only %d of the checkout's %d units are acceptable", paired, have)
	}
	return nil
}

// A network holds the capacity that is left from each node to others.
type network []map[int]int64

func (g *network) node() int {
	*g = append(*g, map[int]int64{})
	return len(*g) - 1
}

// maxFlow augments along shortest paths, so its time does not depend on the quantities.
func (g network) maxFlow(source, sink int) (total int64) {
	for {
		from := slices.Repeat([]int{-1}, len(g))
		from[source] = source
		for queue := []int{source}; len(queue) > 0 && from[sink] < 0; queue = queue[1:] {
			for to, left := range g[queue[0]] {
				if left > 0 && from[to] < 0 {
					from[to], queue = queue[0], append(queue, to)
				}
			}
		}
		if from[sink] < 0 {
			return total
		}
		flow := int64(wire.MaxInt)
		for n := sink; n != source; n = from[n] {
			flow = min(flow, g[from[n]][n])
		}
		for n := sink; n != source; n = from[n] {
			g[from[n]][n] -= flow
			g[n][from[n]] += flow
		}
		total += flow
	}
}
