//! Private inference: party 0 holds a trained network, party 1 holds images of handwritten digits,
//! and only party 1 learns the answers.
//!
//! ```text
//! cargo run --release --example digits                          # both parties
//! cargo run --release --example digits -- model 127.0.0.1:7000  # or one in each process
//! cargo run --release --example digits -- images 127.0.0.1:7000
//! ```
//!
//! The images are from the UCI handwritten digits set, by E. Alpaydin and C. Kaynak. The protocol
//! gives each party only its own file. To score the answers, this program also reads the other.
//! It uses plaintext TCP; between real hosts, set `Options::tls`.

use std::ops::RangeInclusive;
use std::process::ExitCode;
use std::time::Instant;

use mpc_funcs::net::{Channel, Options};
use mpc_funcs::{
    Config, Fixed, Format, Party, Private, Result, Role, gelu, matmul_private, run_local, softmax,
};

// The shapes and ranges are public.
const IMAGES: usize = 360;
const PIXELS: usize = 64;
const HIDDEN: usize = 32;
const DIGITS: usize = 10;
const WEIGHTS: RangeInclusive<f64> = -4.0..=4.0;

/// The probabilities of each image's digits, for party 1.
async fn classify(party: &mut Party) -> Result<Option<Vec<f64>>> {
    let (format, role) = (Format::new(37, 12)?, party.role());
    let pixels = match role {
        Role::Zero => Private::of_peer(IMAGES * PIXELS, format, 0.0..=1.0)?,
        Role::One => Private::new(&images().1, format, 0.0..=1.0)?,
    };
    let mut model = (role == Role::Zero).then(|| weights().into_iter());
    let mut next = |len: usize| match &mut model {
        Some(model) => Private::new(&model.take(len).collect::<Vec<_>>(), format, WEIGHTS),
        None => Private::of_peer(len, format, WEIGHTS),
    };
    let (first, second) =
        ([next(PIXELS * HIDDEN)?, next(HIDDEN)?], [next(HIDDEN * DIGITS)?, next(DIGITS)?]);

    let x = Fixed::input(party, &pixels).await?;
    let x = dense(party, &x, PIXELS, &first).await?;
    let x = gelu(party, &x).await?;
    let x = dense(party, &x, HIDDEN, &second).await?;
    softmax(party, &x, DIGITS).await?.reveal_to(party, Role::One).await
}

async fn dense(
    party: &mut Party,
    x: &Fixed,
    inputs: usize,
    [weights, biases]: &[Private; 2],
) -> Result<Fixed> {
    let sums = matmul_private(party, x, weights, inputs).await?;
    let biases = Fixed::input(party, biases).await?;
    sums.plus(&biases.gather((0..sums.len()).map(|index| index % biases.len()))?)
}

fn numbers(text: &str) -> Vec<f64> {
    let words = text.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
    words.map(|word| word.parse().expect("the example's files hold numbers")).collect()
}

fn weights() -> Vec<f64> {
    numbers(include_str!("weights.txt"))
}

/// The labels, and the pixels from 0 to 1.
fn images() -> (Vec<usize>, Vec<f64>) {
    let numbers = numbers(include_str!("images.txt"));
    let rows = || numbers.chunks(1 + PIXELS);
    (
        rows().map(|row| row[0] as usize).collect(),
        rows().flat_map(|row| &row[1..]).map(|pixel| pixel / 16.0).collect(),
    )
}

/// The same network in doubles.
fn in_the_clear(image: &[f64], weights: &[f64]) -> Vec<f64> {
    let dense = |x: &[f64], weights: &[f64], outputs: usize| -> Vec<f64> {
        let sum = |output: usize| {
            x.iter()
                .chain(&[1.0])
                .zip(weights[output..].iter().step_by(outputs))
                .map(|(x, w)| x * w)
                .sum()
        };
        (0..outputs).map(sum).collect()
    };
    let (first, second) = weights.split_at((PIXELS + 1) * HIDDEN);
    let hidden: Vec<_> = dense(image, first, HIDDEN)
        .iter()
        .map(|x| x * (1.0 + libm::erf(x / 2f64.sqrt())) / 2.0)
        .collect();
    let powers: Vec<_> = dense(&hidden, second, DIGITS).into_iter().map(f64::exp).collect();
    powers.iter().map(|power| power / powers.iter().sum::<f64>()).collect()
}

/// Counts of images.
#[derive(Default)]
struct Score {
    right: usize,
    agreed: usize,
    /// Those whose top two cleartext probabilities differ by more than 0.01.
    clear: usize,
    clear_and_agreed: usize,
}

fn score(probabilities: &[f64]) -> Score {
    let ranking = |probabilities: &[f64]| {
        let mut digits: Vec<_> = (0..DIGITS).collect();
        digits.sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
        digits
    };
    let ((labels, pixels), weights, mut score) = (images(), weights(), Score::default());
    for ((secret, image), label) in
        probabilities.chunks(DIGITS).zip(pixels.chunks(PIXELS)).zip(labels)
    {
        let plain = in_the_clear(image, &weights);
        let (answer, ranks) = (ranking(secret)[0], ranking(&plain));
        let (agreed, clear) = (answer == ranks[0], plain[ranks[0]] - plain[ranks[1]] > 0.01);
        score.right += usize::from(answer == label);
        score.agreed += usize::from(agreed);
        score.clear += usize::from(clear);
        score.clear_and_agreed += usize::from(clear && agreed);
    }
    score
}

async fn play(party: &mut Party) -> Result<()> {
    let start = Instant::now();
    let Some(probabilities) = classify(party).await? else { return Ok(()) };
    let (seconds, Score { right, agreed, clear, clear_and_agreed }) =
        (start.elapsed().as_secs_f64(), score(&probabilities));
    println!("accuracy: {right} of {IMAGES} images ({:.1}%)", 100.0 * right as f64 / IMAGES as f64);
    println!(
        "agreement with the cleartext model: {agreed} of {IMAGES}, and {clear_and_agreed} of the {clear} with a margin over 0.01"
    );
    println!(
        "cost: {} bytes, {} flights, {seconds:.2} seconds",
        party.stats().bytes(),
        party.stats().flights
    );
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let as_one_party = async |role, address: &str| {
        let channel = match role {
            Role::Zero => Channel::listen(address, &Options::default()).await?,
            Role::One => Channel::connect(address, &Options::default()).await?,
        };
        play(&mut Party::new(role, channel, Config::default()).await?).await
    };
    let outcome = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => run_local(Config::default(), play).map(drop),
        [side, address] if side == "model" => as_one_party(Role::Zero, address).await,
        [side, address] if side == "images" => as_one_party(Role::One, address).await,
        _ => {
            eprintln!("usage: digits [model HOST:PORT | images HOST:PORT]");
            return ExitCode::from(2);
        }
    };
    ExitCode::from(u8::from(outcome.inspect_err(|error| eprintln!("error: {error}")).is_err()))
}

#[test]
fn only_the_owner_of_the_images_learns_the_cleartext_model_s_classes() {
    let [model, images] = run_local(Config::default(), classify).unwrap();
    let score = score(&images.unwrap());
    assert_eq!((model, score.clear_and_agreed), (None, score.clear));
    assert!(score.clear > 350 && score.right > 340);
}
