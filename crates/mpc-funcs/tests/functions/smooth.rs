//! Functions from closures.

use mpc_funcs::{Config, Error, Smooth, ot, run_local};

use crate::sample::*;

#[test]
fn a_closure_keeps_to_the_bound_that_its_plan_reports() {
    let cases = [
        (libm::atan as fn(f64) -> f64, -20.0..=20.0),
        (|x| libm::exp(-x * x) * libm::cos(5.0 * x), -3.0..=3.0),
        (libm::lgamma, 1.0..=30.0),
        (|x| x * x * x - 100.0, -12.0..=9.0),
        (|_| 2.5, 0.0..=0.01),
    ];
    play(Config::default(), async |party| {
        for ((function, range), frac) in
            cases.iter().flat_map(|case| [12, 16, 20].map(|frac| (case, frac)))
        {
            let format = format(37, frac);
            let (plan, range) =
                (Smooth::plan(function, range.clone(), format)?, raw(format, range.clone()));
            let values = in_every_way(probes(format, &range));
            let y = plan.apply(party, &share(party, format, &range, &values)).await?;
            for (&x, y) in values.iter().zip(open(party, &y).await?) {
                let error = (y as f64 - function(format.decode(x)) / format.decode(1)).abs();
                assert!(
                    error <= plan.error_bound() && plan.error_bound() < 1.0,
                    "{error} on {range:?}"
                );
            }
        }
        Ok(())
    });
}

#[test]
fn what_cannot_be_fitted_is_refused() {
    let plan = |function: fn(f64) -> f64| Smooth::plan(function, -4.0..=4.0, format(37, 16));
    assert!(matches!(plan(f64::signum), Err(Error::Precision(_))));
    assert!(matches!(plan(|x| (x - 0.3).abs()), Err(Error::Precision(_))));
    assert!(matches!(plan(|x| libm::sin(5000.0 * x)), Err(Error::Precision(_))));
    assert!(matches!(plan(libm::log), Err(Error::Domain(_))));
    assert!(matches!(plan(|x| 1e6 * x), Err(Error::Overflow(_))));
}

#[test]
fn parties_with_different_plans_get_an_error() {
    let outcome = run_local(Config::default(), async |party| {
        let (format, offset) = (format(32, 12), party.role().index() as f64 * 1e-9);
        let plan = Smooth::plan(|x| libm::atan(x) + offset, -1.0..=1.0, format)?;
        assert!(matches!(
            plan.apply(party, &share(party, format, &(0..=4097), &[0])).await,
            Err(Error::Domain(_))
        ));
        plan.apply(party, &share(party, format, &(0..=1), &[0])).await
    });
    assert!(
        matches!(outcome, Err(Error::Ot(ot::Error::Disagreement { ours, .. })) if ours.starts_with("plan="))
    );
}
