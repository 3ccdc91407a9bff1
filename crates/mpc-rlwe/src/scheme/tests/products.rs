//! Every layout gives the product.

use super::*;
use crate::layout::{Lines, Window};

fn within(peak: u128) -> impl Fn(u128) -> u128 {
    move |random| (random % (2 * peak + 1)).wrapping_sub(peak)
}

#[test]
fn every_kind_and_plane_gives_the_product() {
    let shapes =
        [Shape::matrices(2, 37, 23, 29), Shape::matrices(1, 3, 131, 50).exchanged().unwrap()];
    for (kind, shape) in KeyKind::all().zip(shapes.iter().cycle()) {
        for plane in [1, 2, 4, 16, 256] {
            let allowed = |other, room| other == kind && room == plane;
            check(&Plan::cheapest_where(*shape, 18, 1000, 1 << 23, allowed).unwrap(), within(1000));
        }
    }
}

#[test]
fn convolutions_of_every_fold_give_the_product() {
    let windows = [
        Window::new([9, 11], [3, 3]).padding([1, 1], [1, 1]),
        Window::new([20, 17], [7, 5]).stride([2, 3]).padding([3, 0], [2, 4]),
        Window::new([13, 30], [2, 4]).stride([2, 4]).dilation([3, 6]),
        Window::new([1, 9000], [1, 3]).dilation([1, 4400]),
        Window::new([1, 300], [1, 100]),
        Window::new([70, 70], [3, 3]),
    ];
    for (kind, window) in KeyKind::all().zip(windows.iter().cycle()) {
        let shape = Shape::convolution(2, 4, 6, 2, *window);
        check(&plan_of(kind, shape, 20, 99).unwrap(), within(99));
        check(&Plan::cheapest(shape, 40, 4096).unwrap(), within(4096));
    }
}

#[test]
fn a_product_that_outgrows_memory_is_cut_into_passes() {
    let shape = Shape::matrices(2, 300, 5, 67);
    let plan = Plan::cheapest_where(shape, 30, 9, 100_000, |kind, plane| {
        kind.packing == 4 && plane == 256
    })
    .unwrap();
    assert!(plan.tiling.cuts > 1 && plan.passes().count() > 2);
    check(&plan, within(9));
}

#[test]
fn weights_of_any_width_are_cut_into_parts_or_refused() {
    let shape = Shape::matrices(1, 9, 40, 7);
    for bits in [1, 2, 33, 47, 48, 49, 60, 64, 65, 89, 100] {
        let half = 1 << (bits - 1);
        let plan = Plan::cheapest(shape, bits, u128::MAX).unwrap();
        assert!(bits < 60 || plan.budget.parts > 1);
        check(&plan, |random| [random >> 2, half, half - 1][(random % 3) as usize]);
    }
    for bits in [0, 110, 125, u32::MAX] {
        assert!(Plan::cheapest(shape, bits, u128::MAX).is_none());
    }
    assert!(Plan::cheapest(Shape::matrices(1, 0, 5, 5), 32, 1).is_none());
}

#[test]
fn no_product_holds_more_than_96_mib_of_sums() {
    let image = Window::new([224, 224], [3, 3]);
    for shape in [
        Shape::matrices(1, 512, 768, 50_000),
        Shape::matrices(999, 128, 64, 128),
        Shape::convolution(64, 64, 64, 1, image),
    ] {
        let plan = Plan::cheapest(shape, 41, 4096).unwrap();
        let bytes = 8 * Lines::words(plan.kind, plan.tiling.plane);
        assert!(
            plan.passes().all(|pass| pass.sums() * bytes <= 96 << 20) && plan.passes().count() > 1
        );
    }
}
